"""The place of a law that is the user's own."""

from abc import ABC

from controller.core.laws.base import Law


class OwnLaw(Law[None], ABC):
    """A job can only say that there is one. Its code comes by `Job.with_own_law`."""

    name = "own"
