"""A profile's [connection] table, and sessions that fail."""

import asyncio
import gc
import socket
import tomllib
from pathlib import Path

import pytest

from feedcore.client.connection import Connection
from feedcore.client.session import open_session
from feedcore.config import validate
from feedcore.errors import InputError, LinkError
from tests.support import TURNING_JOB, command

URL = 'url = "opc.tcp://127.0.0.1:1"\n'
SECURED = URL + 'security = "sign_and_encrypt"\ncertificates = "pki"\n'


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ('url = "opc.tcp://ann:hunter2@127.0.0.1"', "url: a URL may hold no"),
        ('url = "ann:hunter2@127.0.0.1"', "url: a URL may hold no"),
        (SECURED + 'user = "ann"\npassword = "hunter2"', "password: never stored"),
        (SECURED + 'user = "ann"\npassword_env = "hunter2"', "password_env: expected the name"),
        (SECURED + 'user = "ann"', "password_env: missing"),
        (SECURED + 'password_env = "A"', "user: missing"),
        (SECURED + 'password_env = "A"\npassword_file = "b"', "expected either"),
        (URL + 'user = "ann"\npassword_env = "A"', 'expected "sign_and_encrypt"'),
        (URL + 'certificates = "pki"', 'expected "sign_and_encrypt"'),
        (URL + 'security = "sign_and_encrypt"', "certificates: missing"),
    ],
)
def test_mistakes_are_named_without_repeating_a_password(table, cause):
    with pytest.raises(InputError, match=cause) as raised:
        validate(Connection, tomllib.loads(table), Path("machine.toml"))
    assert "hunter2" not in str(raised.value)


def test_a_password_in_the_url_option_is_not_repeated():
    url = "opc.tcp://ann:hunter2@127.0.0.1:1"
    done = command("feedbench-controller", "run", TURNING_JOB, "--machine", "bench", "--url", url)
    assert done.returncode == 2 and "password_env" in done.stderr
    assert "hunter2" not in done.stderr + done.stdout


def tasks_and_files():
    return asyncio.all_tasks(), len(list(Path("/dev/fd").iterdir()))


@pytest.mark.parametrize(("listens", "cause"), [(False, "nothing listens"), (True, "no answer")])
async def test_a_failed_attempt_leaves_no_task_or_socket(listens, cause):
    with socket.create_server(("127.0.0.1", 0)) if listens else socket.socket() as silent:
        if not listens:
            silent.bind(("127.0.0.1", 0))
        connection = Connection(url=f"opc.tcp://127.0.0.1:{silent.getsockname()[1]}")
        gc.collect()
        before = tasks_and_files()
        with pytest.raises(LinkError, match=cause):
            async with open_session(connection):
                pass
        assert tasks_and_files() == before
