"""`feedbench plan`."""

import json
from pathlib import Path
from typing import Any

import click

from feedcore.config import validate
from feedcore.errors import EXIT_FAIL, InputError
from feedcore.files.writing import check_destination, write_whole
from feedcore.models.conditions import Predicted, Tool
from feedcore.process.cli import POSITIVE
from feedcore.process.platform import SYSTEM
from hil.commands.options import FORCE, PATH
from hil.studies.fitting.fitness import stored_doubt
from hil.studies.planning.plan import describe_plan
from hil.studies.planning.plan_files import file_names, plan_files
from hil.studies.planning.problem import Problem, Span, load_cut_model
from hil.studies.planning.search import fastest, obstacles
from plant_server.scenarios.scenario import MAX_SEED

MAX_FORCE_MODELS = 3
MAX_MARGIN_PCT = 50.0


def _span(ctx: click.Context, param: click.Parameter, text: str | None) -> Span | None:
    if text is None:
        return None
    ends = [POSITIVE.convert(end, param, ctx) for end in text.split(":")]
    if len(ends) > 2 or ends[0] > ends[-1]:
        raise click.BadParameter(f"expected a number or LOW:HIGH, got {text}")
    return ends[0], ends[-1]


@click.command()
@click.option("--ra-model", type=PATH, required=True, help="From `feedbench fit --save`.")
@click.option("--max-ra-um", type=POSITIVE, required=True, help="The limit on Ra.")
@click.option("--force-model", "force_models", type=PATH, multiple=True, help="One a component.")
@click.option("--max-force-n", type=POSITIVE, help="The limit on the resultant force.")
@click.option("--wear-model", type=PATH, help="Flank wear after a trial cut.")
@click.option("--max-wear-um", type=POSITIVE, help="The limit on wear after as much cutting.")
@click.option("--wear-after-s", type=POSITIVE, help="How long each trial cut lasted.")
@click.option("--wear-after-mm", type=POSITIVE, help="Or how far it went.")
@click.option("--diameter-mm", type=POSITIVE, required=True, help="Of the cutter or turned part.")
@click.option("--teeth", type=click.IntRange(1, 1000), help="Of a milling cutter.")
@click.option("--speed-rpm", callback=_span, metavar="N|LOW:HIGH", help="Fix or bound the speed.")
@click.option("--depth-mm", callback=_span, metavar="N|LOW:HIGH", help="Fix or bound the depth.")
@click.option("--max-feed-mm-min", type=POSITIVE, help="The machine's highest feed.")
@click.option("--margin-pct", default=5.0, show_default=True, help="Stay this far under limits.")
@click.option("--seed", type=click.IntRange(0, MAX_SEED), default=1, help="Of the swarm.")
@click.option("--out", type=PATH, metavar="DIR", help="Write the job and a scenario there.")
@click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
@FORCE
def plan(seed: int, out: Path | None, as_json: bool, force: bool, **options: Any) -> None:
    """Find the fastest cutting conditions that keep Ra, force and wear within limits.

    Exits with 1 if there are none, and names the limit in the way.
    """
    wear_trial = _wear_trial(options)
    problem = _problem(options)
    problem.bounds()
    if out and out.exists():
        inputs = [options["ra_model"], *options["force_models"], options["wear_model"]]
        for name in file_names(problem):
            check_destination(out / name, filter(None, inputs), force=force)
    conditions = fastest(problem, seed)
    if conditions is None:
        in_the_way = obstacles(problem, seed)
        lines = ["No conditions within the models' data keep to the limits.", *in_the_way.values()]
        _show({"feasible": False, "in_the_way": in_the_way}, lines, as_json)
        click.get_current_context().exit(EXIT_FAIL)
    found = describe_plan(problem, conditions)
    doubts = [doubt for each in problem.models if (doubt := stored_doubt(each.model))]
    lines = [*found.lines(), *(f"Warning: {doubt}" for doubt in doubts)]
    if out:
        _write(out, plan_files(problem, found, wear_trial))
        lines.append(f"Wrote the job. Try it with: feedbench run {SYSTEM.quote(out)}")
    _show({"feasible": True, **found.model_dump(), "warnings": doubts}, lines, as_json)


def _wear_trial(options: dict[str, Any]) -> dict[str, float]:
    given = {f"measured_after_{u}": v for u in ("s", "mm") if (v := options[f"wear_after_{u}"])}
    if len(given) != bool(options["wear_model"]):
        raise InputError("--wear-model goes with one of --wear-after-s and --wear-after-mm")
    return given


def _problem(options: dict[str, Any]) -> Problem:
    force_models, wear_model = options["force_models"], options["wear_model"]
    if len(force_models) > MAX_FORCE_MODELS:
        raise InputError(f"--force-model: expected at most {MAX_FORCE_MODELS} components")
    if options["max_force_n"] and not force_models:
        raise InputError("--max-force-n: needs --force-model")
    if bool(options["max_wear_um"]) != bool(wear_model):
        raise InputError("--wear-model and --max-wear-um go together")
    if not 0 <= (margin_pct := options["margin_pct"]) <= MAX_MARGIN_PCT:
        raise InputError(f"--margin-pct: expected 0 to {MAX_MARGIN_PCT:g}, got {margin_pct:g}")
    sizes = {key: options[key] for key in ("diameter_mm", "teeth")}
    tool = validate(Tool, sizes, Path("options"))
    keys: dict[Predicted, str] = {"Ra": "max_ra_um", "force": "max_force_n", "wear": "max_wear_um"}
    return Problem(
        **sizes,
        **{key: options[key] for key in ("speed_rpm", "depth_mm", "max_feed_mm_min")},
        ra=load_cut_model(options["ra_model"], "Ra", tool),
        forces=[load_cut_model(path, "force", tool) for path in force_models],
        wear=load_cut_model(wear_model, "wear", tool) if wear_model else None,
        limits={name: options[key] for name, key in keys.items() if options[key]},
        margin_pct=margin_pct,
    )


def _write(folder: Path, files: dict[str, str]) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be the output folder: {error.strerror}") from None
    for name, text in files.items():
        write_whole(folder / name, text)


def _show(result: dict[str, Any], lines: list[str], as_json: bool) -> None:
    click.echo(json.dumps({"format": 1, **result}, indent=2) if as_json else "\n".join(lines))
