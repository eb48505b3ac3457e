"""A Python file with `make(job)`."""

import importlib.util
import sys
from collections.abc import Callable
from importlib.machinery import ModuleSpec, SourceFileLoader
from pathlib import Path
from types import CodeType, FrameType
from typing import Any

from controller.core.exchange.reading import Reading
from controller.core.job import Job
from controller.own.guest.answers import Answer, Rules, read_answer, show
from controller.own.guest.places import BrokenRule, find_place, name_beside
from feedcore.process.own_packages import PACKAGES


class _Snapshot:
    """Finds and loads the user's modules as they were when the command started."""

    def __init__(self, folder: Path, files: dict[Path, bytes]) -> None:
        self._folder, self._files = folder, files

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        place = self._folder.joinpath(*name.split("."))
        if name.partition(".")[0] in PACKAGES:
            return None
        for file in (place / "__init__.py", place.with_name(f"{place.name}.py")):
            if file in self._files:
                return self.spec_of(name, file)
        if not any(file.is_relative_to(place) for file in self._files):
            return None
        namespace = ModuleSpec(name, None, is_package=True)
        namespace.submodule_search_locations = [str(place)]
        return namespace

    def spec_of(self, name: str, file: Path) -> ModuleSpec | None:
        loader = _SnapshotLoader(name, str(file))
        loader.content = self._files[file]
        return importlib.util.spec_from_file_location(name, file, loader=loader)


class _SnapshotLoader(SourceFileLoader):
    content = b""

    def get_code(self, fullname: str) -> CodeType:
        # As Windows PowerShell saves a file.
        is_utf_16 = self.content[:2] in (b"\xff\xfe", b"\xfe\xff")
        source = self.content.decode("utf-16") if is_utf_16 else self.content
        return compile(source, self.path, "exec", dont_inherit=True)


class PythonFile:
    def __init__(self, path: Path, files: dict[Path, bytes], rules: Rules) -> None:
        self._path, self._rules = path, rules
        self._snapshot = _Snapshot(path.parent, files)
        self._frame: FrameType | None = None
        sys.path.insert(0, str(path.parent))
        sys.meta_path.insert(0, self._snapshot)
        sys.argv = [str(path)]
        # The file may well be called controller.py, or signal.py.
        is_taken = path.stem in (*sys.modules, *sys.stdlib_module_names, *PACKAGES)
        name = f"own_{path.stem}" if is_taken else path.stem
        spec = self._snapshot.spec_of(name, path)
        assert spec and spec.loader
        module = sys.modules[name] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
        if not callable(getattr(module, "make", None)):
            raise BrokenRule(
                f"{path.name}: expected a function make(job), which returns an object with "
                "step(reading, now_s)"
            )
        self._make = module.make

    def make(self, job: Job) -> None:
        self._made = self._call(self._make, "make(job)", job)
        if not callable(getattr(self._made, "step", None)):
            raise BrokenRule(
                f"{self._last_place()}: make returned {show(self._made)}; expected an "
                "object with step(reading, now_s)"
            )

    def neighbours(self) -> list[str]:
        names = set(self._own_modules().values()) - {self._path.name}
        return sorted(name for name in names if name.endswith(".py"))

    def restart(self, override_pct: float) -> None:
        if hasattr(self._made, "restart"):
            self._call(self._made.restart, "restart(override_pct)", override_pct)

    def step(self, reading: Reading, now_s: float) -> Answer:
        value = self._call(self._made.step, "step(reading, now_s)", reading, now_s)
        try:
            return read_answer(value, self._rules)
        except ValueError as error:
            raise BrokenRule(f"{self._last_place()}: step returned {error}") from None

    def close(self) -> None:
        """So that the next run finds no state of this one."""
        for name, file in self._own_modules().items():
            # A compiled module cannot be loaded twice.
            if file.endswith(".py"):
                del sys.modules[name]
                parent, _, child = name.rpartition(".")
                vars(sys.modules.get(parent, self)).pop(child, None)
        sys.meta_path.remove(self._snapshot)
        sys.path.remove(str(self._path.parent))

    def _own_modules(self) -> dict[str, str]:
        modules = {name: getattr(each, "__dict__", {}) for name, each in sys.modules.copy().items()}
        folder = str(self._path.parent)
        return {
            name: beside
            for name, fields in modules.items()
            if (file := str(fields.get("__file__"))).startswith(folder)
            and (beside := name_beside(self._path, file))
        }

    def _call(self, function: Callable[..., Any], form: str, *arguments: object) -> Any:
        """Keeps the function's frame, which afterwards still knows the line that returned."""
        self._frame = None
        sys.setprofile(self._keep_frame)
        try:
            return function(*arguments)
        except TypeError as error:
            if self._frame or not (code := getattr(function, "__code__", None)):
                raise
            place = find_place(self._path, [(code.co_filename, code.co_firstlineno)])
            raise BrokenRule(f"{place}: expected {form}, but {error}") from None
        finally:
            sys.setprofile(None)

    def _keep_frame(self, frame: FrameType, event: str, _: object) -> None:
        if event == "call":
            self._frame = frame
            sys.setprofile(None)

    def _last_place(self) -> str:
        frames = [(self._frame.f_code.co_filename, self._frame.f_lineno)] if self._frame else []
        return find_place(self._path, frames)
