"""The folders of files that releases stored."""

from pathlib import Path

FOLDER = Path(__file__).parent / "released"
RELEASES = sorted(path for path in FOLDER.iterdir() if path.is_dir())
