"""Each notice in an operator's words, for the log, the panel and the reports."""

from controller.core.exchange.states import Notice

_UNTIL_THE_END = "so the feed stays at or below the programmed one for the rest of this part"
_TEXTS = {
    Notice.AT_LOWEST: "the override stays at its lowest; the tool may be rubbing, or the reference "
    "too low for this cut",
    Notice.TAUGHT_TOO_LOW: "the feed crawls; this tool may have been taught by too light a cut",
    Notice.RIPPLING: "the signal ripples; give the controller its mean or its peak over a turn",
    Notice.UNANSWERED: "the signal does not rise with the feed, so the feed stays as programmed; "
    "the sensor may have an offset",
    Notice.UNWATCHED: "the load is not controlled, as the feed reads zero or the spindle keeps "
    "changing its speed",
    Notice.OTHER_START: f"the part did not start where the map does, {_UNTIL_THE_END}",
    Notice.OFF_PATH: f"the tool has left the map's path, {_UNTIL_THE_END}",
    Notice.OTHER_PROGRAM: f"the program is not the one that was learnt, {_UNTIL_THE_END}",
    Notice.OTHER_TOOL: f"the tool is not the one that was learnt, {_UNTIL_THE_END}",
    Notice.OTHER_LOAD: f"the load disagrees with the map, {_UNTIL_THE_END}",
    Notice.NO_POSITION: f"the machine does not show its position, {_UNTIL_THE_END}",
}
MAP_NOTICES = frozenset(notice for notice, text in _TEXTS.items() if _UNTIL_THE_END in text)


def explain_notice(notice: Notice) -> str:
    return _TEXTS.get(notice, notice.replace("_", " "))
