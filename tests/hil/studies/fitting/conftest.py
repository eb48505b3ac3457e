import json

import pytest
import structlog
from click.testing import CliRunner

from hil.cli import main
from tests.support import CHECKOUT


@pytest.fixture
def tables():
    return CHECKOUT / "examples" / "tables"


@pytest.fixture
def run(tmp_path, monkeypatch):
    """`feedbench`, in an empty folder. Text is split into words; a path stays whole."""
    monkeypatch.chdir(tmp_path)

    def invoke(*parts):
        words = [w for part in parts for w in (part.split() if isinstance(part, str) else [part])]
        return CliRunner().invoke(main, list(map(str, words)))

    yield invoke
    structlog.reset_defaults()  # the command pointed the log at a stream that is now closed


@pytest.fixture
def run_json(run):
    def invoke(*parts):
        result = run(*parts, "--json")
        assert result.exit_code == 0, result.output
        return json.loads(result.stdout)

    return invoke
