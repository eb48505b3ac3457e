import json
import shutil
from pathlib import Path

import pytest

from tests.promises.releases import RELEASES


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request, tmp_path):
    """A copy, in which commands may write."""
    return Path(shutil.copytree(request.param, tmp_path / "release"))


@pytest.fixture
def expected(release):
    return json.loads((release / "expected.json").read_text())
