"""The command-line options of every command that serves a machine."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from feedcore.process.sockets import LOOPBACK
from plant_server.opcua.endpoint import PROGRAM, Endpoint
from plant_server.opcua.users import Users

_PATH = click.Path(path_type=Path)
_OPTIONS = (
    click.option(
        "--port",
        type=click.IntRange(0, 65535),
        default=4840,
        show_default=True,
        help="TCP port; 0 picks a free one.",
    ),
    click.option(
        "--host",
        metavar="ADDRESS",
        default=LOOPBACK,
        show_default=True,
        help="The address to listen on. Beyond loopback it needs --certificates or --insecure.",
    ),
    click.option(
        "--advertise",
        metavar="HOST[:PORT]",
        help="Where clients reach the server, if that differs, as in a container.",
    ),
    click.option(
        "--certificates",
        metavar="DIR",
        type=_PATH,
        help=f"Sign and encrypt, and admit only trusted clients. See `{PROGRAM} certificate`.",
    ),
    click.option("--users", metavar="FILE", type=_PATH, help="User names and their roles."),
    click.option("--insecure", is_flag=True, help="Listen beyond loopback without security."),
)


def server_options(command: Callable[..., None]) -> Callable[..., None]:
    """Adds the options, and hands them to the command, checked, as `endpoint: Endpoint`."""

    @functools.wraps(command)
    def with_endpoint(
        *,
        port: int,
        host: str,
        advertise: str | None,
        certificates: Path | None,
        users: Path | None,
        insecure: bool,
        **others: Any,
    ) -> None:
        folder = None
        if certificates:
            # Imported late: --help need not load the cryptography.
            from feedcore.security.certificates import CertificateFolder

            folder = CertificateFolder(certificates)
            folder.load_identity(PROGRAM)
        accounts = Users(users) if users else None
        command(endpoint=Endpoint(port, host, advertise, folder, accounts, insecure), **others)

    for option in reversed(_OPTIONS):
        option(with_endpoint)
    return with_endpoint
