"""asyncua's transport, made to say why it failed, and what it has left at the server."""

import contextlib
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any

from asyncua import ua
from asyncua.client.ua_client import UaClient, UASocketProtocol
from asyncua.common.utils import Buffer, NotEnoughData
from asyncua.ua import ua_binary

_GREETINGS = (b"ACK", b"ERR")
_SESSION_IS_GONE = (
    ua.StatusCodes.BadSessionIdInvalid,
    ua.StatusCodes.BadSessionClosed,
    ua.StatusCodes.BadSessionNotActivated,
)


class MalformedReplyError(ua.UaError):
    def __init__(self, what: str) -> None:
        super().__init__(f"the server's reply is malformed ({what})")


@contextlib.contextmanager
def decoding() -> Iterator[None]:
    """asyncua's decoder raises whatever the bytes happen to provoke."""
    try:
        yield
    except NotEnoughData:
        raise MalformedReplyError("it is cut short") from None
    except (OSError, ua.UaError):
        raise
    except Exception as error:
        raise MalformedReplyError(f"{type(error).__name__}: {error!s:.80}") from None


def _unpack_array(
    kind: ua.VariantType, data: Buffer, unpack: Any = ua_binary.unpack_uatype_array
) -> Any:
    # Nulls take no bytes, so five garbled ones could ask for a list of 16 GB.
    if kind == ua.VariantType.Null and ua_binary.Primitives.Int32.unpack(data.copy()) > 2**16:
        raise MalformedReplyError("an array of nothing")
    return unpack(kind, data)


ua_binary.unpack_uatype_array = _unpack_array


class _Socket(UASocketProtocol):
    _greeting = b""

    async def send_hello(self, *arguments: Any) -> ua.Acknowledge:
        # Some services speak first.
        if problem := self._find_foreign_greeting():
            raise problem
        return await super().send_hello(*arguments)

    def _find_foreign_greeting(self) -> ua.UaError | None:
        if any(each.startswith(self._greeting) for each in _GREETINGS):
            return None
        return ua.UaError("what listens there does not speak OPC UA; check the port")

    def data_received(self, data: bytes) -> None:
        if len(self._greeting) < len(_GREETINGS[0]):
            self._greeting = (self._greeting + data)[: len(_GREETINGS[0])]
            if problem := self._find_foreign_greeting():
                self._fail_all_pending(problem)
        super().data_received(data)
        if self.transport and self.transport.is_closing():
            # asyncua hangs up on what it cannot decode, which would read as the server's doing.
            self._fail_all_pending(MalformedReplyError("it is no message of this channel"))

    def _process_received_message(self, message: Any) -> None:
        if isinstance(message, ua.Message) and self._open_secure_channel_exchange:
            # node-opcua refuses a certificate with a ServiceFault, whose status asyncua drops.
            header = message._chunks[0].MessageHeader
            if header.MessageType == ua.MessageType.SecureOpen:
                self.check_answer(message.body(), "")
        super()._process_received_message(message)

    async def open_secure_channel(self, params: ua.OpenSecureChannelParameters) -> Any:
        result = await super().open_secure_channel(params)
        token = result.SecurityToken
        # asyncua compares this with our clock, and would drop an answer that crosses a renewal.
        token.CreatedAt = datetime.now(UTC)
        token.RevisedLifetime = token.RevisedLifetime or params.RequestedLifetime
        return result


class WatchedChannel(UaClient):
    may_hold_session = False
    """The server has, or may have, a session of ours that it has not been seen to end."""
    unanswered_commands = 0

    def _make_protocol(self) -> UASocketProtocol:
        self.protocol = _Socket(self._timeout, security_policy=self.security_policy)
        self.protocol.on_connection_lost = self._on_transport_lost
        return self.protocol

    async def _send_request(self, request: Any, *options: Any) -> Buffer:
        is_command = isinstance(request, ua.WriteRequest | ua.CallRequest)
        is_creation = isinstance(request, ua.CreateSessionRequest)
        self.unanswered_commands += is_command
        self.may_hold_session |= is_creation
        try:
            reply = await super()._send_request(request, *options)
            _check_reply(request, reply.copy())
        except ua.UaStatusCodeError as error:
            self.unanswered_commands -= is_command
            if is_creation or error.code in _SESSION_IS_GONE:
                self.may_hold_session = False
            raise
        self.unanswered_commands -= is_command
        if isinstance(request, ua.CloseSessionRequest):
            self.may_hold_session = False
        return reply


def _check_reply(request: Any, reply: Buffer) -> None:
    """asyncua would decode any reply as the kind that it expects."""
    service, _, _ = ua.ObjectIdNames[request.TypeId.Identifier].partition("Request_")
    expected = getattr(ua.ObjectIds, f"{service}Response_Encoding_DefaultBinary")
    if ua_binary.nodeid_from_binary(reply).Identifier != expected:
        raise MalformedReplyError(f"it is no answer to a {service}")
    # Its timestamp and handle come first.
    reply.skip(12)
    ua.StatusCode(ua_binary.Primitives.UInt32.unpack(reply)).check()
