"""The feed controller: what ships to a real machine. docs/controller.md describes these names."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from controller.core.controller import Controller
    from controller.core.exchange.command import Command
    from controller.core.exchange.reading import Reading
    from controller.core.job import Job

__all__ = ["Command", "Controller", "Job", "Reading"]

_HOMES = {
    "Command": "exchange.command",
    "Controller": "controller",
    "Job": "job",
    "Reading": "exchange.reading",
}

if not TYPE_CHECKING:
    # Imported on first use, which `feedbench-controller --help` need not pay for.
    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f"controller.core.{_HOMES[name]}"), name)
