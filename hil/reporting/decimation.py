"""Thins a stream of rows of unknown length to a bounded table in which every peak survives."""

from collections.abc import Sequence

Row = tuple[float | None, ...]

# A little over a minute of 10 ms samples.
MAX_ROWS = 6400
_MAX_OPEN_ROWS = 64


class Decimator:
    """Each bucket of rows becomes two: every column's lowest and highest, in the order met.

    A rising column, such as time, so gives the bucket's start and end. None is a gap; one that
    fills no whole bucket is closed, as hiding a peak would be worse.
    """

    def __init__(self, max_rows: int = MAX_ROWS) -> None:
        if max_rows < 4 or max_rows % 4:
            raise ValueError(f"expected a positive multiple of 4 rows, got {max_rows}")
        self.bucket_size = 2
        self._max_rows = max_rows
        self._closed: list[Row] = []
        self._open: list[Row] = []
        self._open_count = 0

    @property
    def is_thinned(self) -> bool:
        return self.bucket_size > 2

    def add(self, row: Row) -> None:
        if len(self._closed) == self._max_rows:
            self._double_buckets()
        self._open.append(row)
        self._open_count += 1
        if self._open_count == self.bucket_size:
            self._closed += _extremes(self._open)
            self._open, self._open_count = [], 0
        elif len(self._open) == _MAX_OPEN_ROWS:
            self._open = _extremes(self._open)

    def rows(self) -> list[Row]:
        return self._closed + _extremes(self._open)

    def _double_buckets(self) -> None:
        rows = self._closed
        self._closed = [row for i in range(0, len(rows), 4) for row in _extremes(rows[i : i + 4])]
        self.bucket_size *= 2


def _extremes(rows: list[Row]) -> list[Row]:
    if len(rows) <= 2:
        return rows
    return list(zip(*map(_column_extremes, zip(*rows, strict=True)), strict=True))


def _column_extremes(column: Sequence[float | None]) -> Row:
    known = [value for value in column if value is not None]
    if not known:
        return None, None
    low, high = min(known), max(known)
    return (low, high) if known.index(low) <= known.index(high) else (high, low)
