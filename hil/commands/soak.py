"""`feedbench soak`."""

import ipaddress
import re
import signal
from pathlib import Path
from typing import TYPE_CHECKING

import click

from controller.core.laws import LawName
from controller.machine_profile.profile import MachineProfile
from feedcore.config import load
from feedcore.process.platform import SYSTEM
from hil.campaigns.run.folder import RunFolder
from hil.commands.entrant import CONTROLLER, LAW, make_entrant
from hil.commands.options import FORCE, LOCKSTEP, OUT, PATH, SEED
from hil.judging.result import EXIT_CODES, Mode
from hil.reporting.output import claim_folder
from hil.reporting.terminal import print_checks, print_verdict

if TYPE_CHECKING:
    from hil.campaigns.soak.processes import Elsewhere

DURATION_RANGE_S = (30.0, 90 * 86_400.0)
_UNITS_S = {"d": 86_400, "h": 3600, "m": 60, "min": 60, "s": 1, "": 1}
_PART = r"(\d{1,9}(?:\.\d{1,9})?)\s*(min|[dhms])\s*"


def parse_duration(text: str) -> float:
    text = text.strip().lower()
    text += "s" if re.fullmatch(r"[\d.]+", text) else ""
    if not re.fullmatch(f"(?:{_PART})+", text):
        raise ValueError("expected a time such as 90s, 30m, 1h30m or 2d")
    duration_s = sum(float(count) * _UNITS_S[unit] for count, unit in re.findall(_PART, text))
    if not DURATION_RANGE_S[0] <= duration_s <= DURATION_RANGE_S[1]:
        raise ValueError("expected 30s to 90d; in less time no growth can be measured")
    return duration_s


@click.command()
@click.argument("scenario", default="turning-step")
@click.option(
    "--duration",
    "duration_s",
    type=parse_duration,
    metavar="TIME",
    default="1h",
    show_default=True,
    help="Such as 90s, 30m or 24h.",
)
@SEED
@OUT
@FORCE
@LOCKSTEP
@LAW
@CONTROLLER
@click.option("--job", "job_file", type=PATH, help="Replace the scenario's job.")
@click.option(
    "--plant",
    type=PATH,
    metavar="PROFILE",
    help="Start nothing; reach a running plant by this profile's [connection].",
)
@click.option(
    "--proxy", metavar="ADDRESS:PORT", help="With --plant: where the controller connects."
)
@click.option("--plant-metrics", metavar="URL", help="With --plant: its metrics.")
@click.option("--controller-metrics", metavar="URL", help="With --plant: the controller's metrics.")
def soak(
    scenario: str,
    duration_s: float,
    seed: int | None,
    out: Path | None,
    force: bool,
    lockstep: bool,
    law: LawName | Path | None,
    controller: Path | None,
    job_file: Path | None,
    plant: Path | None,
    proxy: str | None,
    plant_metrics: str | None,
    controller_metrics: str | None,
) -> None:
    """Cut the part of SCENARIO again and again under random faults, and watch for trouble.

    Exits with 0 for a pass, 1 for a failure, 2 for bad input, 3 if it was cut short.
    """
    if not lockstep:
        SYSTEM.require_linux("the bench in real time", "add --lockstep")
    elsewhere = _find_elsewhere(plant, proxy, plant_metrics, controller_metrics)
    if elsewhere and lockstep:
        raise click.UsageError("--plant cannot be combined with --lockstep")
    entrant = make_entrant(law, controller)
    if elsewhere and entrant.words:
        raise click.UsageError("--plant starts no controller, so it takes no --law or --controller")
    setup = entrant.load_setup(scenario, seed=seed, job_file=job_file)
    folder = RunFolder(claim_folder(out, f"soak-{setup.scenario.name}", overwrite=force))
    words = ["feedbench", "soak", scenario, "--duration", f"{duration_s:.10g}s"]
    words += ["--seed", str(setup.scenario.seed), *["--lockstep"] * lockstep, *entrant.words]
    for option, value in (
        *(("--job", job_file), ("--plant", plant), ("--proxy", proxy)),
        *(("--plant-metrics", plant_metrics), ("--controller-metrics", controller_metrics)),
    ):
        words += [option, str(value)] if value else []
    from hil.campaigns.soak.run import run_soak

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    mode: Mode = "lockstep" if lockstep else "realtime"
    result = run_soak(setup, folder, mode, duration_s, elsewhere, SYSTEM.command_line(words))
    if result.verdict != "invalid":
        print_checks(result.checks)
    print_verdict(result.verdict, f"soak of {result.scenario}: {result.headline}")
    if result.verdict == "fail":
        click.echo(f"Repeat it with: {result.command}")
    click.echo(f"Report: {folder.report}")
    click.get_current_context().exit(EXIT_CODES[result.verdict])


def _find_elsewhere(
    plant: Path | None, proxy: str | None, plant_metrics: str | None, controller_metrics: str | None
) -> "Elsewhere | None":
    if not (plant or proxy or plant_metrics or controller_metrics):
        return None
    if not (plant and proxy and plant_metrics and controller_metrics):
        raise click.UsageError("--plant, --proxy and the two metrics URLs go together")
    urls = {"plant": plant_metrics, "controller": controller_metrics}
    if not all(url.startswith("http://") for url in urls.values()):
        raise click.UsageError("expected metrics URLs such as http://127.0.0.1:9100")
    host, _, port = proxy.rpartition(":")
    try:
        address = ipaddress.IPv4Address(host)
        if not 0 < int(port) < 65536:
            raise ValueError(port)
    except ValueError:
        raise click.UsageError("--proxy: expected such as 127.0.0.1:4841") from None
    connection = load(MachineProfile, plant).connection
    if not address.is_loopback and connection.security == "none":
        raise click.UsageError("--proxy: beyond loopback it needs a plant with security")
    from hil.campaigns.soak.processes import Elsewhere

    return Elsewhere(connection, host, int(port), urls)
