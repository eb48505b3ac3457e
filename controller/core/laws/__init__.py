"""The control laws, one to a file."""

from typing import TYPE_CHECKING, Any, Literal

from controller.core.laws.base import Law
from controller.core.laws.own import OwnLaw
from feedcore.config.kinds import members

_FILES = (
    "fixed",
    "step",
    "division",
    "model_reference",
    "adaptive",
)

LAWS: dict[str, type[Law[Any]]] = {
    law.name: law
    for law in members(Law, __name__, _FILES)  # type: ignore[type-abstract]
}
LAW_NAMES = tuple(LAWS)
DEFAULT_LAW = "adaptive"

if TYPE_CHECKING:
    LawName = str
else:
    LawName = Literal[(*LAW_NAMES, OwnLaw.name)]


def law_named(name: LawName) -> type[Law[Any]]:
    return LAWS.get(name, OwnLaw)
