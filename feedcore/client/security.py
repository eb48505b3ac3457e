"""The controller's side of security: whom it trusts, and what a refusal means."""

from collections.abc import Sequence
from typing import get_args

from asyncua import ua
from asyncua.crypto import security_policies

from feedcore.client.connection import PROGRAM, Connection, Policy
from feedcore.errors import NoResultError
from feedcore.security.certificates import CertificateFolder, fingerprint

_POLICIES = {
    "Aes256_Sha256_RsaPss": security_policies.SecurityPolicyAes256Sha256RsaPss,
    "Aes128_Sha256_RsaOaep": security_policies.SecurityPolicyAes128Sha256RsaOaep,
    "Basic256Sha256": security_policies.SecurityPolicyBasic256Sha256,
}
_MODE = ua.MessageSecurityMode.SignAndEncrypt
_LOGIN_REFUSALS = ("BadUserAccessDenied", "BadIdentityToken")
_CHANNEL_REFUSALS = ("BadSecurity", "BadCertificate")


class AccessError(NoResultError):
    """One side refuses the other, and trying again will not cure it."""


class Credentials:
    """Read before anything is sent, so that a missing file is bad input and not a lost link."""

    def __init__(self, connection: Connection) -> None:
        assert connection.certificates
        self._connection = connection
        self._folder = CertificateFolder(connection.certificates)
        self.identity = self._folder.load_identity(PROGRAM)
        self.password = connection.read_password().get_secret_value() if connection.user else None

    def policy_for(
        self, endpoints: Sequence[ua.EndpointDescription]
    ) -> security_policies.SecurityPolicy:
        """The best of the server's offers, if we trust its certificate. Never a weaker mode."""
        url, asked = self._connection.url, self._connection.policy
        offered = {each.SecurityPolicyUri: each for each in endpoints if each.SecurityMode == _MODE}
        shared = [name for name in get_args(Policy) if _POLICIES[name].URI in offered]
        if not shared:
            raise AccessError(
                f"{url} offers no SignAndEncrypt with any of {', '.join(_POLICIES)}; "
                "turn one on at the server"
            )
        if asked and asked not in shared:
            raise AccessError(
                f"{url} does not offer {asked}; set connection.policy to {' or '.join(shared)}"
            )
        policy = _POLICIES[asked or shared[0]]
        theirs = offered[policy.URI].ServerCertificate or b""
        if distrust := self._folder.check_peer(theirs):
            raise AccessError(f"the certificate of {url} {distrust.problem}")
        return policy(theirs, self.identity.certificate, self.identity.key, _MODE)

    def explain_distrust(self, status: str) -> str:
        file = self._folder.certificate_file
        if "Time" in status:
            return f"finds {file} out of date ({status}); check the clocks of both computers"
        return (
            f"does not trust this controller's certificate ({status}); add {file} "
            f"(SHA-256 {fingerprint(self.identity.certificate)}) to the server's trust list"
        )


def explain_denial(
    error: ua.UaError, connection: Connection, credentials: Credentials | None
) -> str | None:
    """Cause and fix, to follow the server's URL; None if the error is no refusal."""
    status = ua.StatusCode(error.code).name if isinstance(error, ua.UaStatusCodeError) else ""
    if credentials is None:
        # asyncua's own words for a server that has no endpoint without security.
        if status.startswith(_LOGIN_REFUSALS + _CHANNEL_REFUSALS) or "No matching" in str(error):
            return (
                'takes no client without security; set security = "sign_and_encrypt" '
                "and certificates in the profile's [connection]"
            )
    elif status.startswith(_CHANNEL_REFUSALS):
        return credentials.explain_distrust(status)
    elif status.startswith(_LOGIN_REFUSALS) and connection.user:
        return (
            f"refused the user {connection.user!r} ({status}); "
            f"check that name, and the password in {connection.password_place}"
        )
    elif status.startswith(_LOGIN_REFUSALS):
        return (
            f"takes no anonymous client ({status}); "
            "set user, with password_env or password_file, in the profile's [connection]"
        )
    return None
