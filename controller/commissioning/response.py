"""Collects how feed and signal answered the override, in stretches that nothing else disturbed."""

import math
from array import array
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from controller.commissioning.steps import KNOB_MOVED_PCT, find_takeover
from controller.core.exchange.command import Command
from controller.core.exchange.cycle import Cycle
from controller.core.exchange.reading import Reading
from feedcore.errors import InputError, NoResultError
from feedcore.recording.mcap_file import read_messages
from feedcore.recording.messages import CONTROLLER, CONTROLLER_START

Floats = NDArray[np.float64]

# Over this long, two clocks drift apart by about a millisecond.
LONGEST_STRETCH_S = 15.0
SHORTEST_STRETCH_S = 1.0
MAX_STRETCHES = 12
LONGEST_GAP_S = 1.5
SAME_FEED_SHARE = 0.02
# A feed that stands for longer has settled.
SLOWEST_UPDATE_S = 0.26


class CutWindow(NamedTuple):
    """Every read, as a controller would have had it."""

    read_s: Floats
    feed_pct: Floats
    signal: Floats


class ResponseWindow(NamedTuple):
    """Times are on our clock, as at the machine's end of the link; feeds are without the knob."""

    written_s: Floats
    override_pct: Floats
    sampled_s: Floats
    feed_pct: Floats
    update_s: float
    round_trip_s: float
    age_doubt_s: float
    write_doubt_s: Floats
    """How far each of `written_s` may be off, beyond what is usual on this link."""
    cut: CutWindow

    @property
    def excitation(self) -> float:
        return float(np.var(self.override_pct) * len(self.override_pct))


class FeedResponse:
    """Keeps the stretches in which the override moved most, so memory is bounded."""

    def __init__(self) -> None:
        self._stretches: list[ResponseWindow] = []
        self._rows = array("d")
        self._first: Reading | None = None
        self._first_s = self._last_s = 0.0

    def add(
        self,
        read_s: float,
        reading: Reading,
        command: Command,
        written_s: float,
        write_doubt_s: float = 0.0,
    ) -> None:
        """`read_s` is when the reading came; `written_s` when the machine got the command."""
        is_followed = command.enable and command.send and not command.hold_request
        if not is_followed or reading.tripped or reading.write_problem or find_takeover(reading):
            self.interrupt()
            return
        if not self._continues(reading, read_s):
            self.interrupt()
            self._first, self._first_s = reading, read_s
        self._last_s = read_s
        stamp_s = np.nan if reading.stamp_s is None else reading.stamp_s
        feed_pct = (reading.feed_pct or 0.0) / reading.knob
        signal = np.nan if reading.signal is None else reading.signal
        self._rows.extend((read_s, reading.round_trip_s, stamp_s, feed_pct, signal))
        self._rows.extend((written_s, write_doubt_s, command.override_pct))

    def interrupt(self) -> None:
        if self._first and self._last_s - self._first_s >= SHORTEST_STRETCH_S:
            self._stretches.append(_stretch(*np.array(self._rows).reshape(-1, 8).T))
            self._stretches.sort(key=lambda stretch: -stretch.excitation)
            del self._stretches[MAX_STRETCHES:]
        self._rows, self._first = array("d"), None

    def stretches(self) -> list[ResponseWindow]:
        self.interrupt()
        return self._stretches

    def _continues(self, reading: Reading, read_s: float) -> bool:
        if not (first := self._first):
            return False
        before, now = first.programmed_feed_mm_min or 0.0, reading.programmed_feed_mm_min or 0.0
        return (
            0 < read_s - self._last_s <= LONGEST_GAP_S
            and read_s - self._first_s <= LONGEST_STRETCH_S
            and abs(reading.operator_override_pct - first.operator_override_pct) <= KNOB_MOVED_PCT
            and abs(now - before) <= SAME_FEED_SHARE * before
        )


def _stretch(
    read_s: Floats,
    round_trip_s: Floats,
    stamp_s: Floats,
    feed_pct: Floats,
    signal: Floats,
    written_s: Floats,
    write_doubt_s: Floats,
    override_pct: Floats,
) -> ResponseWindow:
    is_new = np.r_[False, np.diff(feed_pct) != 0]
    read_every_s = float(np.median(np.diff(read_s)))
    changes_s = np.diff(read_s[is_new])
    changes_s = changes_s[changes_s < SLOWEST_UPDATE_S + read_every_s]
    update_s = float(np.median(changes_s)) if len(changes_s) else read_every_s
    one_way_s = float(np.median(round_trip_s)) / 2
    has_stamps = _are_the_feeds_stamps(stamp_s, is_new) and _keep_our_time(
        stamp_s[is_new], read_s[is_new], update_s + read_every_s + float(np.max(round_trip_s))
    )
    if has_stamps:
        # The freshest reading ties the machine's clock to ours.
        stamp_s = stamp_s - stamp_s[0]
        sampled_s = stamp_s + np.min(read_s - stamp_s) - np.min(round_trip_s) / 2
        # Reads that keep step with the samples never show how fresh one can be.
        ages_s = np.sort((read_s - stamp_s)[is_new])
        spread_s = float(np.ptp(ages_s[: math.ceil(0.9 * len(ages_s))]))
        age_doubt_s = max(0.0, min(update_s, read_every_s) - spread_s)
    else:
        # The value changed at some time since the read before.
        sampled_s = read_s - one_way_s - read_every_s / 2
        age_doubt_s = read_every_s / 2
    # A repeated value is an old sample, until it has stood for longer than an update takes.
    changed_s = np.maximum.accumulate(np.where(is_new, read_s, read_s[0]))
    keep = is_new | (read_s - changed_s > 2 * update_s)
    if has_stamps:
        keep &= np.r_[False, np.diff(stamp_s) != 0]
    samples = (sampled_s[keep], feed_pct[keep])
    return ResponseWindow(
        *(written_s, override_pct, *samples, update_s, 2 * one_way_s, age_doubt_s),
        write_doubt_s=np.maximum(0.0, write_doubt_s - np.percentile(write_doubt_s, 25)),
        cut=CutWindow(read_s, feed_pct, signal),
    )


def _are_the_feeds_stamps(stamp_s: Floats, is_new: NDArray[np.bool_]) -> bool:
    """They are the controlled signal's, and date the feed only if both are sampled together."""
    if not np.all(np.isfinite(stamp_s)):
        return False
    has_moved = np.diff(stamp_s) != 0
    # A feed that stands for a read or two between changes is sampled more slowly than its stamp.
    is_fresh = is_new[1:][has_moved]
    stutters = np.count_nonzero(is_fresh[:-1] & ~is_fresh[1:])
    return bool(np.all(has_moved[is_new[1:]]) and 2 * stutters < np.count_nonzero(is_fresh))


def _keep_our_time(stamp_s: Floats, read_s: Floats, oldest_s: float) -> bool:
    """False if the machine's clock was set, either way: new samples then differ in seeming age."""
    return bool(np.ptp(read_s - stamp_s) <= oldest_s)


def read_response(recording: Path) -> FeedResponse:
    """From the controller's own messages; a bench run's ground truth is not looked at."""
    response, cycles = FeedResponse(), 0
    for topic, _, payload in read_messages(recording, (CONTROLLER_START, CONTROLLER)):
        if topic == CONTROLLER:
            now_s, reading, command = Cycle.from_stored(payload)
            response.add(now_s, reading, command, now_s + reading.round_trip_s / 2)
            cycles += 1
        elif payload.get("shadow"):
            raise NoResultError(
                f"{recording}: cannot tell from a shadow run, whose overrides never reached the "
                "machine; run `identify JOB --machine PROFILE`"
            )
        else:
            response.interrupt()
    if not cycles:
        raise InputError(f"{recording}: holds no controller's readings")
    return response
