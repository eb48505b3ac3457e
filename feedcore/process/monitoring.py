"""Prometheus metrics at /metrics and a verdict at /health, served by a thread."""

import asyncio
import contextlib
import functools
import ipaddress
import threading
from collections.abc import Callable, Iterable, Iterator
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any, NamedTuple

import click
import structlog

from feedcore.errors import NoResultError

log = structlog.get_logger()


class Exported(NamedTuple):
    name: str
    """Ends in _total if it only counts up."""
    description: str
    value: float | None
    labels: tuple[tuple[str, str], ...] = ()


class Monitored(NamedTuple):
    """Both are called on another thread, so they may only read."""

    figures: Callable[[], Iterable[Exported]]
    find_problem: Callable[[], str | None]


MetricsAddress = tuple[str, int]


def monitoring_options(command: Callable[..., None]) -> Callable[..., None]:
    """Adds the options, and hands them to the command as `monitoring: Address | None`."""

    @click.option(
        "--metrics-port",
        type=click.IntRange(0, 65535),
        help="Serve /metrics and /health on this port.",
    )
    @click.option(
        "--metrics-host",
        type=ipaddress.IPv4Address,
        metavar="ADDRESS",
        default="127.0.0.1",
        show_default=True,
        help="Their address. They are read-only and ask for no password.",
    )
    @functools.wraps(command)
    def with_address(*, metrics_port: int | None, metrics_host: object, **others: Any) -> None:
        address = None if metrics_port is None else (str(metrics_host), metrics_port)
        command(monitoring=address, **others)

    return with_address


@contextlib.contextmanager
def serve_monitoring(
    address: MetricsAddress | None, prefix: str, source: Monitored
) -> Iterator[None]:
    """Enter this on the event loop whose tasks are to be counted."""
    if address is None:
        yield
        return
    render = _make_renderer(prefix, source, asyncio.get_running_loop())

    class Handler(BaseHTTPRequestHandler):
        timeout = 5

        def do_GET(self) -> None:
            status, body = 404, b"expected /metrics or /health\n"
            if self.path.partition("?")[0] == "/metrics":
                status, body = 200, render()
            elif self.path == "/health":
                problem = source.find_problem()
                status, body = 503 if problem else 200, f"{problem or 'ok'}\n".encode()
            with contextlib.suppress(OSError):
                self.send_response(status)
                self.send_header("Content-Type", "text/plain; version=0.0.4; charset=utf-8")
                self.send_header("Content-Length", str(len(body)))
                self.end_headers()
                self.wfile.write(body)

        def log_message(self, *_: object) -> None:
            """A scrape is not worth a line."""

    try:
        server = ThreadingHTTPServer(address, Handler)
    except OSError as error:
        raise NoResultError(
            f"cannot listen on {address[0]}:{address[1]}: {error.strerror}; "
            "choose another --metrics-port"
        ) from None
    with server:
        threading.Thread(target=server.serve_forever, args=(0.2,), daemon=True).start()
        log.info("monitoring", url=f"http://{address[0]}:{server.server_port}")
        try:
            yield
        finally:
            server.shutdown()


def _make_renderer(
    prefix: str, source: Monitored, loop: asyncio.AbstractEventLoop
) -> Callable[[], bytes]:
    # Imported late: most runs are not monitored.
    from prometheus_client import CollectorRegistry, Metric, ProcessCollector, generate_latest
    from prometheus_client.registry import Collector

    class Figures(Collector):
        def collect(self) -> Iterable[Metric]:
            families: dict[str, Metric] = {}
            for name, description, value, labels in (
                *source.figures(),
                Exported("healthy", "1 if /health says ok", source.find_problem() is None),
                Exported("tasks", "Tasks on the event loop", len(asyncio.all_tasks(loop))),
            ):
                if value is not None:
                    kind = "counter" if name.endswith("_total") else "gauge"
                    family = Metric(f"{prefix}_{name.removesuffix('_total')}", description, kind)
                    families.setdefault(name, family).add_sample(
                        f"{prefix}_{name}", dict(labels), float(value)
                    )
            return families.values()

    registry = CollectorRegistry()
    registry.register(Figures())
    ProcessCollector(registry=registry)
    return functools.partial(generate_latest, registry)
