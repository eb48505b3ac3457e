"""Where the server listens, what it tells clients, and how it is secured."""

import ipaddress
import re
import socket
from dataclasses import dataclass
from typing import TYPE_CHECKING

from feedcore.errors import InputError
from feedcore.process.sockets import LOOPBACK
from plant_server.opcua.users import Users

if TYPE_CHECKING:
    from feedcore.security.certificates import CertificateFolder

PROGRAM = "feedbench-plant"
_HOST_AND_PORT = re.compile(r"(?P<host>[A-Za-z0-9_.-]+|\[[0-9A-Fa-f:.]+\])(?::(?P<port>\d{1,5}))?")


@dataclass(frozen=True)
class Endpoint:
    """Making one checks it, and opens no socket."""

    port: int
    host: str = LOOPBACK
    advertised: str | None = None
    """HOST or HOST:PORT."""
    certificates: "CertificateFolder | None" = None
    users: Users | None = None
    insecure: bool = False

    def __post_init__(self) -> None:
        if self.certificates and self.insecure:
            raise InputError("expected either --certificates or --insecure")
        if self.users and not self.certificates:
            raise InputError("--users needs --certificates, or passwords would travel unencrypted")
        if not self.address.is_loopback and not self.certificates and not self.insecure:
            raise InputError(
                f"--host {self.host} would let anyone on the network command the machine; add "
                f"--certificates DIR (see `{PROGRAM} certificate`), or --insecure to accept that"
            )
        self.url(self.port)

    @property
    def address(self) -> ipaddress.IPv4Address | ipaddress.IPv6Address:
        # No names: what one resolves to could change between the check and the bind.
        try:
            return ipaddress.ip_address(LOOPBACK if self.host == "localhost" else self.host)
        except ValueError:
            raise InputError(
                f"--host: expected an IP address of this computer, got {self.host!r}; "
                "a name for clients goes in --advertise"
            ) from None

    def url(self, bound_port: int) -> str:
        if self.advertised is None:
            address = self.address
            host = f"[{address}]" if address.version == 6 else str(address)
            return (
                f"opc.tcp://{socket.gethostname() if address.is_unspecified else host}:{bound_port}"
            )
        match = _HOST_AND_PORT.fullmatch(self.advertised)
        if not match or not 0 < int(match["port"] or 1) < 2**16:
            raise InputError("--advertise: expected HOST or HOST:PORT, such as plant.example:4840")
        return f"opc.tcp://{match['host']}:{match['port'] or bound_port}"
