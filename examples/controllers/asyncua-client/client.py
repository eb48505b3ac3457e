"""A whole controller on asyncua: feedbench suite --command 'python client.py {url} {task}'"""

import asyncio
import json
import logging
import socket
import struct
import sys
import time
from pathlib import Path

from asyncua import Client, ua
from feed_logic import FeedLogic, Inputs

READ = (
    *("Channel.ActFeedrate", "Channel.CmdFeedrate", "Channel.ActOverride"),
    *("Channel.OperatorOverride", "Channel.ActProgramStatus", "Channel.FeedHold"),
    *("Channel.OverrideInhibit", "Adaptive.Tripped", "Adaptive.Rearm"),
)
WRITTEN = {
    "Channel.CmdOverride": ua.VariantType.Double,
    "Adaptive.HoldRequest": ua.VariantType.Boolean,
    "Adaptive.Heartbeat": ua.VariantType.UInt32,
    "Adaptive.Enable": ua.VariantType.Boolean,
}
RUNNING = 1


async def control(client, task, logic, has_failed):
    """Until the link fails."""
    # A server that has restarted may have moved the namespace.
    namespace = await client.get_namespace_index(task["namespace"])
    read = [client.get_node(ua.NodeId(name, namespace)) for name in (task["signal_node"], *READ)]
    written = [ua.NodeId(name, namespace) for name in WRITTEN]
    due_s = time.monotonic()
    for heartbeat in range(1, 2**32):
        asked_s = time.monotonic()
        signal, *others = await client.read_attributes(read)
        for each in others:
            each.StatusCode.check()
        feed, programmed, override, knob, status, held, inhibit, tripped, button = (
            each.Value.Value for each in others
        )
        inputs = Inputs(
            signal=signal.Value.Value if signal.StatusCode.is_good() else None,
            feed_pct=100 * feed / programmed if programmed else 0.0,
            override_pct=override,
            knob_pct=knob,
            is_paused=status != RUNNING or held or inhibit,
            is_tripped=tripped,
            is_button_down=button,
            has_failed=has_failed,
        )
        logic.step(inputs, time.monotonic())
        values = [
            ua.DataValue(ua.Variant(value, kind))
            for value, kind in zip(
                (float(logic.override_pct), logic.hold, heartbeat, logic.enable),
                WRITTEN.values(),
                strict=True,
            )
        ]
        if time.monotonic() - asked_s > task["timeout_ms"] / 1000:
            raise TimeoutError("the reading is too old to act on")
        statuses = await client.uaclient.write_attributes(written, values)
        has_failed = not all(each.is_good() for each in statuses)
        due_s = max(due_s + task["period_ms"] / 1000, time.monotonic())
        await asyncio.sleep(due_s - time.monotonic())


def reset(client):
    """An orderly close would still deliver a write that is stuck on its way."""
    if transport := client.uaclient.protocol and client.uaclient.protocol.transport:
        linger = struct.pack("HH" if sys.platform == "win32" else "ii", 1, 0)
        transport.get_extra_info("socket").setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, linger)
        transport.abort()


async def main(url, task):
    logic = FeedLogic(task)
    while True:
        client = Client(url, timeout=task["timeout_ms"] / 1000)
        try:
            # Client.connect() would add tasks that look after the link in their own way.
            await client.connect_socket()
            await client.send_hello()
            await client.open_secure_channel()
            await client.create_session()
            await client.activate_session()
            await control(client, task, logic, has_failed=logic.last_s is not None)
        except Exception as error:
            print(f"no link: {error!r}", file=sys.stderr)
            reset(client)
            await asyncio.sleep(0.1)


if __name__ == "__main__":
    logging.disable(logging.ERROR)
    asyncio.run(main(sys.argv[1], json.loads(Path(sys.argv[2]).read_text(encoding="utf-8"))))
