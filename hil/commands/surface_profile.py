"""`feedbench profile`."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import click
import structlog
from threadpoolctl import threadpool_limits

from feedcore.config import validate
from feedcore.errors import InputError
from feedcore.files.writing import check_destination, write_whole
from feedcore.process.cli import POSITIVE
from feedcore.process.platform import SYSTEM
from hil.commands.options import FORCE, PATH
from hil.commands.roughness import AS_JSON, PLOT, trace_options
from hil.reporting.output import claim_folder
from hil.studies.surface.cuts import Setting, material_key, read_cuts
from hil.studies.surface.example import example_files
from hil.studies.surface.filtering import USUAL_CUTOFF_MM
from hil.studies.surface.page import Line, parameter_lines, render_profiles
from hil.studies.surface.parameters import measure
from hil.studies.surface.profile_model import (
    METHODS,
    ProfileErrors,
    ProfileModel,
    load_profile_model,
)
from hil.studies.surface.training import held_back_errors, train_model

_SEED = click.option("--seed", type=click.IntRange(0), default=1, help="Of the random scatter.")


@click.group()
def profile() -> None:
    """Learn from measured profiles, and predict one before cutting."""


@profile.command()
@click.argument("folder", type=PATH)
@click.option("--same-phase", is_flag=True, help="Start every trace at the same place on a mark.")
@_SEED
@FORCE
def example(folder: Path, same_phase: bool, seed: int, force: bool) -> None:
    """Write a synthetic set of turned profiles to FOLDER."""
    claim_folder(folder, "profiles", overwrite=force)
    for name, text in example_files(seed, same_phase=same_phase):
        write_whole(folder / name, text)
    tables = SYSTEM.command_line([str(folder / "train.csv"), "--test", str(folder / "test.csv")])
    click.echo(f"Wrote synthetic profiles to {folder}. Next:")
    click.echo(f"  feedbench profile train {tables} --save profile.json")


@profile.command()
@click.argument("table", type=PATH)
@click.option("--test", type=PATH, metavar="TABLE", help="Also report the error on these cuts.")
@click.option("--save", type=PATH, metavar="FILE", help="Write the model as JSON.")
@click.option("--cutoff-mm", type=POSITIVE, default=USUAL_CUTOFF_MM, show_default=True)
@trace_options
@AS_JSON
@FORCE
def train(
    table: Path,
    test: Path | None,
    save: Path | None,
    cutoff_mm: float,
    as_json: bool,
    force: bool,
    **reading: Any,
) -> None:
    """Train on TABLE, whose rows give speed, depth, feed and the file of a trace."""
    data = read_cuts(table, cutoff_mm, **reading)
    held_back = read_cuts(test, cutoff_mm, data.sections, **reading) if test else None
    if save:
        traces = [*data.traces, *(held_back.traces if held_back else [])]
        check_destination(save, [table, test or table, *traces], force=force)
    log = structlog.get_logger()
    notes = [*data.notes, *(held_back.notes if held_back else [])]
    with threadpool_limits(1):  # the matrices are small, so threads only wait for each other
        model = train_model(data, cutoff_mm, log.info)
        test_errors, beyond = held_back_errors(model, held_back) if held_back else ({}, [])
    if save:
        write_whole(save, model.model_dump_json() + "\n")
    if as_json:
        result = model.model_dump(exclude={"cuts", "kind"}) | {"rows": len(model.cuts)}
        result["notes"] = notes
        if test:
            result["test_errors"] = {name: e.model_dump() for name, e in test_errors.items()}
            result["extrapolated_test_lines"] = beyond
        click.echo(json.dumps(result, indent=2))
        return
    lines = [f"Trained on {_source(model)}", *_error_table("Cross-validation", model.cv_errors)]
    lines += _error_table("Test cuts", test_errors) if test else []
    lines += [f"Line {line} of {test} lies outside the training range." for line in beyond]
    for method, spreads in model.spreads.items():
        by_depth = ", ".join(f"{entry.spread:g} at {entry.depth_mm:g} mm" for entry in spreads)
        lines.append(f"Spread of {method}: {by_depth}")
    lines += [f"Note: {note}" for note in notes]
    click.echo("\n".join(lines + ([f"Saved {save}"] if save else [])))


@profile.command()
@click.argument("path", metavar="MODEL", type=PATH)
@click.option("--speed-m-min", type=POSITIVE, required=True)
@click.option("--depth-mm", type=POSITIVE, required=True)
@click.option("--feed-mm-rev", type=POSITIVE, required=True)
@click.option("--nose-radius-mm", type=POSITIVE, help="If it varied in training.")
@click.option("--material", metavar="NAME", help="Of the tool, if it varied in training.")
@click.option("--method", type=click.Choice(METHODS), default=METHODS[0], show_default=True)
@_SEED
@click.option("--csv", type=PATH, metavar="FILE", help="Write the profile as a table.")
@PLOT
@AS_JSON
@FORCE
def predict(
    path: Path,
    material: str | None,
    method: str,
    seed: int,
    csv: Path | None,
    plot: Path | None,
    as_json: bool,
    force: bool,
    **numbers: float | None,
) -> None:
    """Predict the profile that a cut will leave."""
    for output in filter(None, (csv, plot)):
        check_destination(output, [path], force=force)
    if csv and plot and csv.resolve() == plot.resolve():
        raise InputError(f"{csv}: --csv and --plot need different files")
    model = load_profile_model(path)
    given = numbers | {"material": material and material_key(material)}
    setting = model.complete(validate(Setting, given, Path("options")))
    with threadpool_limits(1):
        heights_um = model.predict(setting, method, seed)
    parameters = measure(heights_um, model.step_mm, model.sections)
    error_pct, outside = model.cv_errors[method].ra_pct, model.outside(setting)
    notes = [
        f"Predicted by the {method} method from {_source(model)}; "
        f"its Ra was {error_pct:.1f} % off on average in cross-validation.",
        *(f"Extrapolation: {phrase}." for phrase in outside),
    ]
    if csv:
        rows = "".join(f"{i * model.step_mm:.7f},{z:.5f}\n" for i, z in enumerate(heights_um))
        write_whole(csv, "".join(f"# {note}\n" for note in notes) + f"x_mm,z_um\n{rows}")
    if plot:
        facts = [(name, str(value)) for name, value in setting if value is not None]
        plots = {"Roughness profile": [Line("Predicted", heights_um, model.step_mm)]}
        write_whole(plot, render_profiles("Predicted profile", parameters, facts, notes, plots))
    if not as_json:
        click.echo("\n".join([*parameter_lines(parameters), *notes]))
        return
    for phrase in outside:
        structlog.get_logger().warning(f"extrapolation: {phrase}")
    basis = {"cv_ra_error_pct": error_pct, "synthetic": model.synthetic, "outside": outside}
    click.echo(json.dumps({"format": 1, "method": method, **asdict(parameters), **basis}, indent=2))


def _source(model: ProfileModel) -> str:
    return f"{len(model.cuts)} {'synthetic ' if model.synthetic else ''}profiles"


def _error_table(title: str, errors: dict[str, ProfileErrors]) -> list[str]:
    lines = [f"{title + ', mean error':<30}{'Ra':>9}{'Rz':>9}{'RSm':>9}{'by point':>11}"]
    for method, error in errors.items():
        shares = (error.ra_pct, error.rz_pct, error.rsm_pct)
        cells = "".join(f"{'–':>9}" if share is None else f"{share:7.1f} %" for share in shares)
        lines.append(f"  {method:<28}{cells}{error.rms_um:8.2f} µm")
    return lines
