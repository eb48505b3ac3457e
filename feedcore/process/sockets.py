"""Addresses and sockets, the same for every server and client here."""

import asyncio
import contextlib
import socket
import struct

from feedcore.process.platform import SYSTEM

LOOPBACK = "127.0.0.1"
OPC_UA_PORT = 4840
_RESET_ON_CLOSE = struct.pack(SYSTEM.linger_layout, 1, 0)


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind((LOOPBACK, 0))
        return int(probe.getsockname()[1])


def reset(transport: asyncio.WriteTransport) -> None:
    """After an orderly close, the kernel would go on trying to deliver what was sent."""
    with contextlib.suppress(OSError):
        raw = transport.get_extra_info("socket")
        raw.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, _RESET_ON_CLOSE)
    transport.abort()
