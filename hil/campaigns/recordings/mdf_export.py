"""A recording as an ASAM MDF 4 file, with a channel for each column of the table."""

import itertools
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from feedcore.errors import InputError
from hil.campaigns.recordings.table import Row, rows

ROWS_AT_ONCE = 5000
BLOCK_BYTES = 1 << 20
_DEFLATE = 1
# The longer endings first.
_UNITS = {
    "_mm_min": "mm/min",
    "_mm2": "mm²",
    "_mm3": "mm³",
    "_mm": "mm",
    "_um": "µm",
    "_ms": "ms",
    "_pct": "%",
    "_rpm": "rpm",
    "_n": "N",
}
# Text that may be missing from the first row.
_TEXT_COLUMNS = ("controller_state", "controller_reason", "program_name")


def require_asammdf() -> Any:
    try:
        import asammdf
    except ImportError:
        raise InputError("--mdf needs asammdf: pip install 'feedbench[mdf]'") from None
    return asammdf


def export_mdf(recording: Path, path: Path) -> int:
    """Returns the number of rows. `path` is replaced only by a whole file."""
    asammdf = require_asammdf()
    try:
        # Beside the target: the system's temporary folder may be memory.
        with tempfile.TemporaryDirectory(prefix=".partial-", dir=path.parent) as folder:
            partial = Path(folder) / "run.mf4"
            with asammdf.MDF(version="4.10", temporary_folder=folder) as mdf:
                mdf.configure(read_fragment_size=BLOCK_BYTES, write_fragment_size=BLOCK_BYTES)
                count = _fill(mdf, rows(recording))
                mdf.save(partial, compression=_DEFLATE)
            partial.replace(path)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    return count


def _fill(mdf: Any, table: Iterator[Row]) -> int:
    from asammdf import Signal
    from asammdf.blocks.conversion_utils import from_dict

    first, count = next(table), 0
    table = itertools.chain([first], table)
    codes: defaultdict[str, dict[str, int]] = defaultdict(lambda: {"": 0})

    def column(name: str, chunk: list[Row]) -> Any:
        values = [row[name] for row in chunk]
        if name in _TEXT_COLUMNS or isinstance(first[name], str):
            known = codes[name]
            return np.array([known.setdefault(text or "", len(known)) for text in values], "u4")
        return np.array(values, "u1" if isinstance(first[name], bool) else "f8")

    while chunk := list(itertools.islice(table, ROWS_AT_ONCE)):
        times_s = column("time_s", chunk)
        columns = {name: column(name, chunk) for name in first if name != "time_s"}
        if count:
            mdf.extend(0, [(samples, None) for samples in (times_s, *columns.values())])
        else:
            signals = [Signal(v, times_s, name=k, unit=_unit(k)) for k, v in columns.items()]
            mdf.append(signals, comment="Feedbench", common_timebase=True)
        count += len(chunk)
    # Text is stored as codes, with MDF's table from value to text.
    for channel in mdf.groups[0].channels:
        if channel.name in codes:
            channel.conversion = from_dict(_text_table(list(codes[channel.name])))
    return count


def _text_table(texts: list[str]) -> dict[str, object]:
    """mdfreader fails on a table of one entry, and on an empty text that has no block."""
    table: dict[str, object] = {}
    for code, text in enumerate(texts if len(texts) > 1 else [*texts, ""]):
        table |= {f"val_{code}": code, f"text_{code}": text or "\0"}
    return table


def _unit(name: str) -> str:
    return next((unit for ending, unit in _UNITS.items() if name.endswith(ending)), "")
