"""`feedbench doe`."""

from pathlib import Path

import click

from feedcore.errors import InputError
from feedcore.files.writing import check_destination, write_whole
from feedcore.process.platform import SYSTEM
from hil.commands.options import FORCE, PATH
from hil.studies.fitting.words import are_plainly_words
from hil.studies.planning.doe import (
    MAX_RUNS,
    Factor,
    WordFactor,
    central_composite,
    for_each_word,
    full_factorial,
    run_order,
)
from hil.studies.planning.doe_sheet import parse_factor, sheet_as_csv, sheet_as_xlsx, sheet_header


@click.command()
@click.option(
    "--factor",
    "factor_texts",
    metavar="NAME=LOW:HIGH",
    multiple=True,
    required=True,
    help="Once for each setting to vary. Words: NAME=dry,flood. A factorial also takes NAME=1,2,5.",
)
@click.option(
    "--response",
    "responses",
    metavar="A,B",
    multiple=True,
    default=["ra_um"],
    show_default=True,
    help="Empty columns for what you will measure.",
)
@click.option(
    "--design",
    type=click.Choice(["central-composite", "factorial"]),
    default="central-composite",
    show_default=True,
)
@click.option("--levels", type=click.IntRange(2, 100), help="Of a factorial.  [default: 3]")
@click.option("--inscribed", is_flag=True, help="Keep a composite's axial points within range.")
@click.option(
    "--centre-runs",
    type=click.IntRange(0, MAX_RUNS),
    help="[default: 5 to 15 in a composite, by its factors; 0 in a factorial]",
)
@click.option("--repeats", type=click.IntRange(1, MAX_RUNS), default=1, help="Of the whole design.")
@click.option("--seed", type=click.IntRange(0), default=1, show_default=True, help="Of the order.")
@click.option("--standard-order", is_flag=True, help="Do not shuffle the runs.")
@click.option("--out", type=PATH, metavar="FILE", help="A .csv or .xlsx file.  [default: print]")
@FORCE
def doe(
    factor_texts: tuple[str, ...],
    responses: tuple[str, ...],
    design: str,
    levels: int | None,
    inscribed: bool,
    centre_runs: int | None,
    repeats: int,
    seed: int,
    standard_order: bool,
    out: Path | None,
    force: bool,
) -> None:
    """Write a run sheet of trial cuts, to fill in and give to `fit`."""
    factors = [parse_factor(text) for text in factor_texts]
    measured = [name.strip() for names in responses for name in names.split(",")]
    header = sheet_header(factors, measured)
    numbers = [factor for factor in factors if isinstance(factor, Factor)]
    if design == "factorial":
        if inscribed:
            raise InputError("--inscribed is for a central composite design")
        settings = full_factorial(numbers, levels or 3, centre_runs or 0)
    else:
        if levels:
            raise InputError("--levels needs --design factorial; a central composite has five")
        settings = central_composite(numbers, centre_runs, inscribed=inscribed)
    runs = run_order(for_each_word(factors, settings), repeats, None if standard_order else seed)
    if out is None:
        click.echo(sheet_as_csv(header, runs), nl=False)
        return
    check_destination(out, force=force)
    as_file = sheet_as_xlsx if out.suffix.lower() == ".xlsx" else sheet_as_csv
    write_whole(out, as_file(header, runs))
    inputs = ",".join(factor.name for factor in factors)
    command = ["feedbench", "fit", str(out), "--inputs", inputs, "--output", measured[0]]
    labels = [
        factor.name
        for factor in factors
        if isinstance(factor, WordFactor) and not are_plainly_words(factor.words)
    ]
    command += ["--words", ",".join(labels)] if labels else []
    click.echo(f"Wrote {len(runs)} runs to {out}. Cut them in that order, fill it in, then:")
    click.echo(f"  {SYSTEM.command_line(command)}")
