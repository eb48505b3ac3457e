"""Thins a stream of rows of unknown length to a bounded table in which every peak survives."""

from collections.abc import Callable, Sequence
from typing import Any, Generic, TypeVar

Row = tuple[float | None, ...]
_Row = TypeVar("_Row")

# A little over a minute of 10 ms samples.
MAX_ROWS = 6400
_MAX_OPEN_ROWS = 64


def _extremes(rows: list[Row]) -> list[Row]:
    return list(zip(*map(_column_extremes, zip(*rows, strict=True)), strict=True))


class Decimator(Generic[_Row]):
    """Each bucket of rows becomes two: every column's lowest and highest, in the order met.

    A rising column, such as time, so gives the bucket's start and end. None is a gap; one that
    fills no whole bucket is closed, as hiding a peak would be worse. `two_of` may pick otherwise.
    """

    def __init__(
        self, max_rows: int = MAX_ROWS, two_of: Callable[[list[Any]], list[Any]] = _extremes
    ) -> None:
        if max_rows < 4 or max_rows % 4:
            raise ValueError(f"expected a positive multiple of 4 rows, got {max_rows}")
        self.bucket_size = 2
        self._max_rows, self._two_of = max_rows, two_of
        self._closed: list[_Row] = []
        self._open: list[_Row] = []
        self._open_count = 0

    @property
    def is_thinned(self) -> bool:
        return self.bucket_size > 2

    def add(self, row: _Row) -> None:
        if len(self._closed) == self._max_rows:
            self._double_buckets()
        self._open.append(row)
        self._open_count += 1
        if self._open_count == self.bucket_size:
            self._closed += self._thinned(self._open)
            self._open, self._open_count = [], 0
        elif len(self._open) == _MAX_OPEN_ROWS:
            self._open = self._thinned(self._open)

    def rows(self) -> list[_Row]:
        return self._closed + self._thinned(self._open)

    def _double_buckets(self) -> None:
        rows = self._closed
        self._closed = [
            row for i in range(0, len(rows), 4) for row in self._thinned(rows[i : i + 4])
        ]
        self.bucket_size *= 2

    def _thinned(self, rows: list[_Row]) -> list[_Row]:
        return rows if len(rows) <= 2 else self._two_of(rows)


def _column_extremes(column: Sequence[float | None]) -> Row:
    known = [value for value in column if value is not None]
    if not known:
        return None, None
    low, high = min(known), max(known)
    return (low, high) if known.index(low) <= known.index(high) else (high, low)
