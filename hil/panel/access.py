"""Where the panel listens, and who may look at it and command it."""

import contextlib
import ipaddress
import os
import re
import secrets
from collections.abc import Mapping, Sequence
from urllib.parse import urlsplit

from feedcore.errors import InputError
from feedcore.process.sockets import LOOPBACK

TOKEN_VARIABLE = "FEEDBENCH_PANEL_TOKEN"


class Access:
    def __init__(
        self,
        host: str = LOOPBACK,
        port: int = 0,
        *,
        allow_remote: bool = False,
        names: Sequence[str] = (),
    ) -> None:
        try:
            self.address = ipaddress.ip_address(host)
        except ValueError:
            raise InputError(f"--host: expected an IP address, got {host!r}") from None
        if not self.address.is_loopback and not allow_remote:
            raise InputError(
                f"--host: {host} is beyond this computer, and the panel speaks plain HTTP; "
                "use an SSH tunnel, or add --allow-remote"
            )
        for name in names:
            if not re.fullmatch(r"[\w.-]+", name, re.ASCII):
                raise InputError(f"--name: expected a host name without a port, got {name!r}")
        given = os.environ.get(TOKEN_VARIABLE)
        if given is not None and not re.fullmatch(r"[\w-]{16,200}", given, re.ASCII):
            raise InputError(f"{TOKEN_VARIABLE}: expected 16 to 200 letters, digits, - or _")
        self.port = port
        self._names = {"localhost", *(name.lower() for name in names)}
        self._token, self._is_token_given = given or secrets.token_urlsafe(24), bool(given)

    def link(self, port: int) -> str:
        """The token goes in the fragment, which a browser sends to nobody."""
        host = "localhost" if self.address.is_unspecified else str(self.address)
        url = f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"
        return url if self._is_token_given else f"{url}#token={self._token}"

    def knows_host(self, header: str) -> bool:
        """Another site can point its own name at this computer, but not an address."""
        with contextlib.suppress(ValueError):
            name = urlsplit(f"//{header}").hostname or ""
            if name in self._names:
                return True
            return ipaddress.ip_address(name).is_loopback or not self.address.is_loopback
        return False

    def has_token(self, headers: Mapping[str, str]) -> bool:
        given = headers.get("Authorization", "").encode(errors="replace")
        return secrets.compare_digest(given, f"Bearer {self._token}".encode())

    def find_command_problem(self, headers: Mapping[str, str]) -> str | None:
        host = headers.get("Host", "")
        if headers.get("Origin") not in (f"http://{host}", f"https://{host}"):
            return "the request did not come from the panel's own page"
        if not self.has_token(headers):
            return "the token is missing or wrong; open the link that the panel printed"
        return None
