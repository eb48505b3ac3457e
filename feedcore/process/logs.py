"""Logs go to standard error: readable on a terminal, JSON lines anywhere else."""

import contextlib
import logging
import sys

import structlog
from structlog.typing import Processor


class _Logger:
    """A full disk or a closed terminal must not end a control loop."""

    def msg(self, line: str) -> None:
        with contextlib.suppress(OSError):
            sys.stderr.write(f"{line}\n")
            sys.stderr.flush()

    debug = info = warning = error = critical = msg


def configure_logging() -> None:
    stamp: list[Processor] = [
        structlog.processors.add_log_level,
        structlog.processors.TimeStamper(fmt="iso"),
    ]
    render: list[Processor]
    if sys.stderr.isatty():
        render = [structlog.dev.ConsoleRenderer()]
    else:
        render = [structlog.processors.format_exc_info, structlog.processors.JSONRenderer()]
    structlog.configure(
        processors=stamp + render,
        wrapper_class=structlog.make_filtering_bound_logger(logging.INFO),
        logger_factory=lambda *_: _Logger(),
    )
    # asyncua logs, with tracebacks, errors that it also raises and that we report in one line.
    # It even calls a server's refusal critical.
    logging.getLogger("asyncua").setLevel(logging.CRITICAL + 1)
