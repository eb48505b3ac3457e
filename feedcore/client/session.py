"""Opens and ends one session with a machine."""

import asyncio
import contextlib
from collections.abc import AsyncIterator, Iterator
from urllib.parse import urlsplit

from asyncua import Client, ua
from cryptography.exceptions import InvalidSignature

from feedcore.client.connection import Connection
from feedcore.client.security import AccessError, Credentials, explain_denial
from feedcore.errors import LinkError
from feedcore.process.sockets import OPC_UA_PORT, reset

__all__ = ["AccessError", "as_link_error", "explain_refusal", "open_session"]

APPLICATION_URI = "urn:feedbench:controller"
GREETING_TIMEOUT_S = 1.0
# For each later step: a control's small processor may take seconds over RSA.
HANDSHAKE_TIMEOUT_S = 5.0
RENEW_AT_FRACTION = 0.75
# Controls allow only a few sessions, and a killed client's stays until this runs out.
SESSION_TIMEOUT_MS = 10_000
_WRITE_ADVICE = {
    "BadLocked": "another client commands this machine; stop that one first",
    "BadUserAccessDenied": "this user may not write; connect as one with the controller role",
}


def explain_refusal(status_name: str) -> str:
    """The status of a refused write, with its cause and fix where they are known."""
    advice = _WRITE_ADVICE.get(status_name)
    return f"{status_name}: {advice}" if advice else status_name


@contextlib.asynccontextmanager
async def open_session(connection: Connection) -> AsyncIterator[Client]:
    """Nothing here watches the link or keeps an idle session alive: the caller's requests do."""
    url = connection.url
    parts = urlsplit(url)
    if parts.port is None:
        url = parts._replace(netloc=f"{parts.netloc}:{OPC_UA_PORT}").geturl()
    credentials = None if connection.security == "none" else Credentials(connection)
    client = Client(url, timeout=max(HANDSHAKE_TIMEOUT_S, connection.timeout_ms / 1000))
    client.name = client.description = "Feedbench controller"
    client.application_uri = credentials.identity.uri if credentials else APPLICATION_URI
    client.session_timeout = SESSION_TIMEOUT_MS
    client.secure_channel_timeout = round(connection.channel_lifetime_s * 1000)
    renewal = None
    try:
        with as_link_error(f"cannot connect to {url}"):
            await _log_in(client, connection, credentials)
        renewal = asyncio.create_task(_keep_renewing(client))
        yield client
    except (LinkError, asyncio.CancelledError):
        _reset(client)
        raise
    finally:
        if renewal:
            renewal.cancel()
        await _close(client, connection.timeout_ms / 1000)


async def _log_in(client: Client, connection: Connection, credentials: Credentials | None) -> None:
    """Client.connect would also start tasks that drop a slow link, or hold requests back."""
    try:
        if credentials:
            await _open_channel(client, connection)
            endpoints = await client.get_endpoints()
            if protocol := client.uaclient.protocol:
                # Or the end of this socket would be taken for that of the next.
                protocol.on_connection_lost = None
            await client.disconnect_sessionless()
            client.security_policy = credentials.policy_for(endpoints)
            client.uaclient.set_security(client.security_policy)
        await _open_channel(client, connection)
        await client.create_session()
        await client.activate_session(connection.user, credentials and credentials.password)
    except ua.UaError as error:
        if denial := explain_denial(error, connection, credentials):
            raise AccessError(f"{connection.url} {denial}") from None
        raise
    except InvalidSignature:
        raise AccessError(
            f"{connection.url} did not prove that it owns its certificate; check its key"
        ) from None


async def _open_channel(client: Client, connection: Connection) -> None:
    async with asyncio.timeout(max(GREETING_TIMEOUT_S, 2 * connection.timeout_ms / 1000)):
        await client.connect_socket()
        await client.send_hello()
    try:
        await client.open_secure_channel()
    except AssertionError:
        # asyncua's reaction to a ServiceFault here, which is how node-opcua refuses a certificate.
        if client.security_policy.Mode == ua.MessageSecurityMode.None_:
            raise ua.UaError("the server refused a channel without security") from None
        raise ua.uaerrors.BadSecurityChecksFailed from None


async def _keep_renewing(client: Client) -> None:
    # A renewal fails only with the link, which the caller's next request finds out.
    with contextlib.suppress(OSError, ua.UaError, AssertionError):
        while True:
            await asyncio.sleep(RENEW_AT_FRACTION * client.secure_channel_timeout / 1000)
            await client.open_secure_channel(renew=True)
            client.uaclient.revolve_security_token()


async def _close(client: Client, timeout_s: float) -> None:
    try:
        with contextlib.suppress(LinkError), as_link_error("closing"):
            async with asyncio.timeout(timeout_s):
                await client.disconnect()
    finally:
        # Only if the server did not answer is there still a socket to reset.
        _reset(client)
        client.disconnect_socket()
    # Lets the socket close and the renewal end before the caller goes on.
    await asyncio.sleep(0)


def _reset(client: Client) -> None:
    if transport := client.uaclient.protocol and client.uaclient.protocol.transport:
        reset(transport)


def _is_being_cancelled() -> bool:
    """An answer that ties with its timeout comes as a cancellation that nobody asked for."""
    task = asyncio.current_task()
    return bool(task and task.cancelling())


@contextlib.contextmanager
def as_link_error(what: str) -> Iterator[None]:
    try:
        yield
    except TimeoutError:
        raise LinkError(f"{what}: no answer in time") from None
    except asyncio.CancelledError:
        if _is_being_cancelled():
            raise
        raise LinkError(f"{what}: no answer in time") from None
    except ConnectionRefusedError:
        raise LinkError(f"{what}: nothing listens there") from None
    except (OSError, ua.UaError) as error:
        raise LinkError(f"{what}: {error}") from None
