"""Families of classes with one member to a file: laws, faults and cutting processes."""

import functools
import importlib
import operator
from collections.abc import Iterable
from typing import Any, TypeVar, get_args

from pydantic import BaseModel

Member = TypeVar("Member")


def members(base: type[Member], package: str, modules: Iterable[str]) -> list[type[Member]]:
    """The subclass of `base` that each module defines."""
    found: list[type[Member]] = []
    for name in modules:
        module = importlib.import_module(f"{package}.{name}")
        own = [
            each
            for each in vars(module).values()
            if isinstance(each, type) and issubclass(each, base)
            if each.__module__ == module.__name__
        ]
        if len(own) != 1:
            raise TypeError(f"{module.__name__}: expected one {base.__name__}, got {len(own)}")
        found += own
    return found


def kind_of(section: type[BaseModel]) -> str:
    """The word by which a file chooses this section."""
    return str(get_args(section.model_fields["kind"].annotation)[0])


def any_of(sections: Iterable[type]) -> Any:
    return functools.reduce(operator.or_, sections)
