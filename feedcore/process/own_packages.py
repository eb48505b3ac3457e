"""Keeps a user's `controller.py` from standing in for our package, in the processes that are ours.

Such a file comes first when its folder is on PYTHONPATH, or is a Dask worker's. A user's own
process, as under the pytest fixture, must keep its own, and never calls this.
"""

import pkgutil
import sys
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path

ROOT = Path(__file__).parents[2]
PACKAGES = ("controller", "feedcore", "hil", "plant_server")


class _OwnPackages:
    @staticmethod
    def find_spec(name: str, *_: object) -> ModuleSpec | None:
        return PathFinder.find_spec(name, [str(ROOT)]) if name in PACKAGES else None


def prefer_own_packages() -> None:
    if _OwnPackages not in sys.meta_path:
        sys.meta_path.insert(0, _OwnPackages)


def start_controller() -> None:
    """The entry of `feedbench-controller`, which could not import its own package first."""
    prefer_own_packages()
    pkgutil.resolve_name("controller.cli:main")()
