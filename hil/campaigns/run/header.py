"""The first message of a run's recording."""

import functools
import platform
from datetime import UTC, datetime
from importlib import metadata

from feedcore import __version__
from hil.judging.result import BlankRow, Header, Mode, StockSketch
from hil.stand.setup import Setup


def versions() -> dict[str, str]:
    ours = {"feedbench": __version__, "python": platform.python_version()}
    return ours | {name: _version(name) for name in ("asyncua", "numpy")}


@functools.cache
def _version(library: str) -> str:
    """It takes a millisecond to look up."""
    return metadata.version(library)


def start_time(mode: Mode) -> str | None:
    return None if mode == "lockstep" else datetime.now(UTC).isoformat(timespec="seconds")


def make_header(setup: Setup, mode: Mode, *, is_external: bool = False) -> Header:
    law = setup.code.path.name if setup.code else setup.job.control.law
    return Header(
        scenario=setup.scenario.name,
        description=setup.scenario.description,
        mode=mode,
        seed=setup.scenario.seed,
        law=None if is_external or setup.make_controller else law,
        code=setup.code.note() if setup.code else None,
        started_at=start_time(mode),
        goal=setup.goal(),
        versions=versions(),
        config=setup.config(),
        input_notes=list(setup.input_notes),
        stock=_sketch_stock(setup),
        blanks=[
            BlankRow(**setup.scenario.blank(number)._asdict())
            for number in range(setup.scenario.parts)
        ],
    )


def _sketch_stock(setup: Setup) -> StockSketch | None:
    if not setup.scenario.workpiece.program:
        return None
    workpiece = setup.scenario.workpiece.program.build()
    stock = workpiece.engagement.stock
    low, high = stock.corners_mm
    is_lathe = workpiece.program.is_lathe
    return StockSketch(from_mm=low, to_mm=high, is_round=stock.kind != "block", is_lathe=is_lathe)
