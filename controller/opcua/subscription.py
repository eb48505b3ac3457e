"""A cycle's values by subscription, checked against what a Read says.

Silence proves nothing: a steady value and a dead subscription are equally quiet, and keep-alives
go on when only the sampling has stopped. So now and then a cycle reads after all. Its answer is
used, and the subscription must then come up with the same news in time.
"""

import contextlib
import math
from collections.abc import AsyncIterator, Mapping

from asyncua import Client, ua

from controller.opcua.nodes import FoundNode, is_good
from feedcore.errors import LinkError

AUDIT_AFTER_SHARE_OF_STALE = 2 / 3
_POLL_INSTEAD = "remove [subscription] from the profile to poll instead"


class Subscribed:
    """The newest value of each input, in order. Times are on the monotonic clock."""

    def __init__(
        self, names: list[str], signal_name: str, audit_every_s: float, late_after_s: float
    ) -> None:
        """Of the inputs, only the controlled signal must carry timestamps."""
        self.values = [ua.DataValue() for _ in names]
        self._signal_name, self._is_unstamped = signal_name, False
        self._names = names
        self._audit_every_s, self._late_after_s = audit_every_s, late_after_s
        self._audited_s = -math.inf
        self._notified: dict[int, ua.DataValue] = {}
        self._owed: dict[int, tuple[float, ua.DataValue]] = {}
        """What a Read has shown and the subscription has not, and since when."""

    def is_audit_due(self, now_s: float) -> bool:
        return now_s - self._audited_s >= self._audit_every_s

    def notify(self, index: int, value: ua.DataValue) -> None:
        self._notified[index] = value
        if self._names[index] == self._signal_name:
            self._is_unstamped = value.SourceTimestamp is None and is_good(value)
        if not _is_older(value, self.values[index]):
            self.values[index] = value
        owed = self._owed.get(index)
        if owed and (_is_same(value, owed[1]) or not _is_older(value, owed[1])):
            del self._owed[index]

    def audit(self, answers: list[ua.DataValue], asked_s: float) -> None:
        """Raises LinkError if the subscription has fallen behind."""
        if self._is_unstamped:
            raise LinkError(
                f"the subscription gives {self._signal_name} no source timestamp, "
                f"so a late value would pass for a new one; {_POLL_INSTEAD}"
            )
        self._audited_s, self.values = asked_s, list(answers)
        for index, answer in enumerate(answers):
            notified = self._notified.get(index)
            if notified and _is_older(answer, notified):
                self.values[index] = answer = notified
            if notified and _is_same(answer, notified):
                self._owed.pop(index, None)
                continue
            since_s, _ = self._owed.setdefault(index, (asked_s, answer))
            if asked_s - since_s > self._late_after_s:
                raise LinkError(
                    f"the subscription is dead or slow: it has not shown a change of "
                    f"{self._names[index]} in {(asked_s - since_s) * 1000:.0f} ms; {_POLL_INSTEAD}"
                )

    def take(self, result: ua.PublishResult) -> None:
        for notification in result.NotificationMessage.NotificationData or ():
            for item in getattr(notification, "MonitoredItems", None) or ():
                self.notify(item.ClientHandle, item.Value)


def _is_older(value: ua.DataValue, other: ua.DataValue) -> bool:
    stamp, other_stamp = value.SourceTimestamp, other.SourceTimestamp
    return bool(stamp and other_stamp and stamp < other_stamp)


def _is_same(value: ua.DataValue, other: ua.DataValue) -> bool:
    def content(each: ua.DataValue) -> str | None:
        # As text, so that NaN equals NaN.
        return repr(each.Value.Value) if is_good(each) and each.Value else None

    return content(value) == content(other)


@contextlib.asynccontextmanager
async def subscribe(
    client: Client,
    nodes: Mapping[str, FoundNode],
    *,
    signal_name: str,
    interval_ms: float,
    stale_ms: float,
    timeout_ms: float,
) -> AsyncIterator[Subscribed]:
    # A change may wait one interval to be sampled, and one more to be published.
    late_after_s = (timeout_ms + 2 * max(interval_ms, stale_ms)) / 1000
    audit_every_s = AUDIT_AFTER_SHARE_OF_STALE * stale_ms / 1000
    subscribed = Subscribed(list(nodes), signal_name, audit_every_s, late_after_s)
    try:
        granted_ms = await _create(client, nodes, interval_ms, subscribed)
        if granted_ms > stale_ms:
            raise LinkError(
                f"the subscription delivers every {granted_ms:g} ms, which is more than the job's "
                f"guards.stale_ms ({stale_ms:g}); {_POLL_INSTEAD}"
            )
        yield subscribed
    finally:
        # On a broken link, asyncua would go on asking for ever.
        if publishing := client.uaclient._publish_task:
            publishing.cancel()


async def _create(
    client: Client, nodes: Mapping[str, FoundNode], interval_ms: float, subscribed: Subscribed
) -> float:
    """Returns the longest interval that the server has granted."""
    keep_alive_count = math.ceil(1000 / interval_ms)
    wishes = ua.CreateSubscriptionParameters(
        RequestedPublishingInterval=interval_ms,
        RequestedMaxKeepAliveCount=keep_alive_count,
        RequestedLifetimeCount=10 * keep_alive_count,
        PublishingEnabled=True,
    )
    items = [
        ua.MonitoredItemCreateRequest(
            node.read_item(),
            ua.MonitoringMode.Reporting,
            ua.MonitoringParameters(handle, interval_ms, QueueSize=1, DiscardOldest=True),
        )
        for handle, node in enumerate(nodes.values())
    ]
    try:
        granted = await client.uaclient.create_subscription(wishes, subscribed.take)
        results = await client.uaclient.create_monitored_items(
            ua.CreateMonitoredItemsParameters(
                granted.SubscriptionId, ua.TimestampsToReturn.Source, items
            )
        )
        for result in results:
            result.StatusCode.check()
    except (OSError, ua.UaError) as error:
        raise LinkError(f"cannot subscribe: {error}; {_POLL_INSTEAD}") from None
    return max(granted.RevisedPublishingInterval, *(r.RevisedSamplingInterval for r in results))
