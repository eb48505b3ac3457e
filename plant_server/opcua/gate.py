"""Who gets in: certificates when a channel opens, users when a session starts."""

from dataclasses import dataclass
from typing import Any

import structlog
from asyncua import Server, ua
from asyncua.common.utils import ServiceError
from asyncua.crypto.permission_rules import User, UserRole
from asyncua.server.user_managers import UserManager
from cryptography import x509

from feedcore.security.certificates import application_uri
from plant_server.opcua.endpoint import PROGRAM, Endpoint
from plant_server.opcua.users import Role

log = structlog.get_logger()

APPLICATION_URI = "urn:feedbench:plant"
_SECURE_POLICIES = [
    ua.SecurityPolicyType.Aes256Sha256RsaPss_SignAndEncrypt,
    ua.SecurityPolicyType.Aes128Sha256RsaOaep_SignAndEncrypt,
    ua.SecurityPolicyType.Basic256Sha256_SignAndEncrypt,
]
_DISTRUST_STATUS = {
    "invalid": ua.StatusCodes.BadCertificateInvalid,
    "expired": ua.StatusCodes.BadCertificateTimeInvalid,
    "untrusted": ua.StatusCodes.BadCertificateUntrusted,
}


@dataclass
class Visitor(User):
    rights: Role = Role.OBSERVER


class Gate(UserManager):
    """asyncua's default trusts every certificate, and makes any "admin" an administrator."""

    def __init__(self, endpoint: Endpoint) -> None:
        self._certificates = endpoint.certificates
        self._users = endpoint.users
        self._last_refusal = ""

    @property
    def is_secured(self) -> bool:
        return self._certificates is not None

    async def install(self, server: Server) -> None:
        inner, users, uri = server.iserver, self._users, APPLICATION_URI
        policies = [ua.SecurityPolicyType.NoSecurity]
        if self._certificates:
            inner.certificate, inner.private_key, uri = self._certificates.load_identity(PROGRAM)
            inner.certificate_validator, policies = _check_uri, _SECURE_POLICIES
        tokens = [ua.UserNameIdentityToken] if users else []
        if not users or users.anonymous_role:
            tokens.append(ua.AnonymousIdentityToken)
        server.set_security_policy(policies)
        server.set_identity_tokens(tokens)
        await server.set_application_uri(uri)
        # Else a client could take over another's session by its token, which is a counter.
        inner.lookup_external_session = lambda token: None

    def check_certificate(self, der: bytes) -> None:
        assert self._certificates
        if distrust := self._certificates.check_peer(der):
            self._log_refusal(f"its certificate {distrust.problem}")
            raise ua.UaStatusCodeError(_DISTRUST_STATUS[distrust.kind])

    def get_user(
        self, iserver: Any, username: str | None = None, password: str | None = None, **_: Any
    ) -> Visitor | None:
        if self._users is None:
            return Visitor(UserRole.User, rights=Role.BENCH)
        if role := self._users.role_of(username, password):
            return Visitor(UserRole.User, username, role)
        # An unknown name is not logged: it may be a password typed in the wrong place.
        is_known = username in self._users
        self._log_refusal(f"wrong password for {username}" if is_known else "unknown user")
        return None

    def _log_refusal(self, cause: str) -> None:
        # A client that keeps trying must not flood the log.
        if cause != self._last_refusal:
            self._last_refusal = cause
            log.warning("refused a client", cause=cause)


async def _check_uri(certificate: x509.Certificate, client: ua.ApplicationDescription) -> None:
    if application_uri(certificate) != client.ApplicationUri:
        raise ServiceError(ua.StatusCodes.BadCertificateUriInvalid)
