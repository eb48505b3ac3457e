"""A recording as a CSV table."""

import csv
from pathlib import Path

from feedcore.errors import InputError
from feedcore.files.writing import as_spreadsheet_text
from hil.campaigns.recordings.table import rows


def export_csv(recording: Path, path: Path) -> int:
    """Returns the number of rows. `path` is replaced only by a whole table."""
    partial = path.with_name(f".{path.name}.partial")
    count = 0
    try:
        with partial.open("w", newline="", encoding="utf-8") as file:
            writer = csv.writer(file)
            for count, row in enumerate(rows(recording), start=1):
                if count == 1:
                    writer.writerow(row)
                writer.writerow([_cell(value) for value in row.values()])
        partial.replace(path)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    finally:
        if partial.exists():
            partial.unlink()
    return count


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return int(value)
    if isinstance(value, float):
        return round(value, 6)
    return as_spreadsheet_text(value) if isinstance(value, str) else value
