"""`feedbench-controller measure`: the detector on one image, for tuning."""

import json
from collections import Counter
from pathlib import Path
from typing import Any

import click

from controller.core.job.vision import VisionSpec
from controller.vision.measurement import Chip, Measurement
from feedcore.config import Document, read_toml, validate
from feedcore.errors import InputError
from feedcore.process.cli import POSITIVE

JSON_FORMAT = 1
PICTURE_SUFFIXES = (".png", ".jpg", ".jpeg")
PATH = click.Path(path_type=Path)


class _VisionPart(Document):
    vision: VisionSpec = VisionSpec()


def _threshold(_: click.Context, __: click.Parameter, text: str | None) -> object:
    if text in (None, "auto"):
        return text
    try:
        levels = [int(part) for part in str(text).split("-")]
        return VisionSpec(threshold=levels[0] if len(levels) == 1 else levels).threshold
    except ValueError:
        raise click.BadParameter(
            f"expected auto, a grey level from 0 to 255, or an interval like 45-255; got {text!r}"
        ) from None


def _region(_: click.Context, __: click.Parameter, text: str | None) -> dict[str, int] | None:
    if text is None:
        return None
    try:
        keys = ("x_px", "y_px", "width_px", "height_px")
        return dict(zip(keys, map(int, text.split(",")), strict=True))
    except ValueError:
        raise click.BadParameter(f"expected four whole numbers X,Y,W,H; got {text!r}") from None


@click.command()
@click.argument("image_file", metavar="IMAGE", type=PATH)
@click.option("--mm-per-px", type=POSITIVE, help="The scale; required unless the job sets it.")
@click.option("--job", "job_file", type=PATH, metavar="FILE", help="Start from its [vision] table.")
@click.option(
    "--polarity",
    type=click.Choice(["bright", "dark"]),
    help="How the chips look against the background.  [default: bright]",
)
@click.option(
    "--threshold",
    callback=_threshold,
    metavar="N|LOW-HIGH|auto",
    help="The grey level at which chips begin, or their interval.  [default: auto]",
)
@click.option("--region", callback=_region, metavar="X,Y,W,H", help="Look only here, in pixels.")
@click.option("--min-area-mm2", type=POSITIVE, help="Leave out anything smaller.")
@click.option("--max-area-mm2", type=POSITIVE, help="Leave out anything larger.")
@click.option(
    "--touching",
    type=click.Choice(["split", "leave_out"]),
    help="What to do with chips that touch.  [default: split]",
)
@click.option("--save", type=PATH, metavar="FILE", help="Write the annotated image (.png, .jpg).")
@click.option("--force", is_flag=True, help="Let --save replace an existing file.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
def measure(
    image_file: Path,
    job_file: Path | None,
    save: Path | None,
    force: bool,
    as_json: bool,
    **options: Any,
) -> None:
    """Measure the chips in IMAGE, as the controller would in a camera frame.

    Options replace the job's settings. "Not measurable" is an answer, and exits with 0.
    """
    spec = _settings(job_file, options)
    if save:
        _check_target(save, image_file, force)
    # Imported late: the other commands, and --help, need no OpenCV.
    from controller.vision.detector import Detector, annotate
    from feedcore.files.images import ImageError, read_image, write_image

    image = read_image(image_file)
    try:
        measurement = Detector(spec).measure(image)
    except ImageError as error:
        raise ImageError(f"{image_file}: {error}") from None
    if save:
        write_image(save, annotate(image, measurement))
    click.echo(_as_json(measurement, spec) if as_json else _as_text(measurement))
    if not measurement.measurable:
        # The wrong polarity can give any reason, whose remedy would then mislead.
        other = "dark" if spec.polarity == "bright" else "bright"
        if Detector(spec.model_copy(update={"polarity": other})).measure(image).measurable:
            click.echo(
                f"If the chips are {other}er than the background, use --polarity {other}.", err=True
            )


def _settings(job_file: Path | None, options: dict[str, Any]) -> VisionSpec:
    table = (_read_vision(job_file) if job_file else VisionSpec()).model_dump()
    if options["mm_per_px"]:
        table.pop("calibration", None)
    table |= {key: value for key, value in options.items() if value is not None}
    spec = validate(VisionSpec, table, Path("options"))
    if spec.scale_mm_per_px is None:
        raise InputError(
            "the scale is missing; give --mm-per-px, or a --job with mm_per_px or calibration "
            "under [vision]"
        )
    return spec


def _read_vision(job_file: Path) -> VisionSpec:
    """The rest of the job is left unchecked, as tuning comes before it is written."""
    tables = read_toml(job_file)
    if "vision" not in tables:
        click.echo(f"{job_file} has no [vision] table; using the defaults.", err=True)
    wanted = {key: tables[key] for key in _VisionPart.model_fields if key in tables}
    return validate(_VisionPart, wanted, job_file).vision


def _check_target(save: Path, image_file: Path, force: bool) -> None:
    if save.suffix.lower() not in PICTURE_SUFFIXES:
        raise InputError(f"{save}: expected a name ending in {', '.join(PICTURE_SUFFIXES)}")
    try:
        if not save.exists():
            return
        if not save.is_file() or (image_file.exists() and save.samefile(image_file)):
            raise InputError(f"{save}: expected the name of a new file for the annotated image")
        if save.stat().st_size and not force:
            raise InputError(f"{save}: exists; choose another name, or add --force")
    except OSError as error:
        raise InputError(f"{error.filename}: {error.strerror}") from None


def _as_json(measurement: Measurement, spec: VisionSpec) -> str:
    def entry(chip: Chip, **more: object) -> dict[str, object]:
        centre_px = [round(value, 1) for value in chip.centre_px]
        return {"area_mm2": float(f"{chip.area_mm2:.6g}"), "centre_px": centre_px, **more}

    answer = {
        "format": JSON_FORMAT,
        "measurable": measurement.measurable,
        "reason": measurement.reason,
        "detail": measurement.detail,
        "mm_per_px": spec.scale_mm_per_px,
        "chips": [entry(chip, split=chip.split) for chip in measurement.chips],
        "left_out": [entry(chip, reason=chip.excluded) for chip in measurement.left_out],
    }
    return json.dumps(answer, indent=2)


def _as_text(measurement: Measurement) -> str:
    if areas := measurement.areas_mm2:
        lines = [f"{'chip':>4} {'area_mm2':>10} {'x_px':>6} {'y_px':>6}"]
        for number, chip in enumerate(measurement.chips, start=1):
            (x, y), note = chip.centre_px, "  split" if chip.split else ""
            lines.append(f"{number:>4} {chip.area_mm2:>10.5g} {x:>6.0f} {y:>6.0f}{note}")
        lines.append(f"Chips: {len(areas)}, mean area {sum(areas) / len(areas):.5g} mm²")
    else:
        lines = [f"Not measurable ({measurement.reason}): {measurement.detail}"]
    if causes := Counter(str(chip.excluded).replace("_", " ") for chip in measurement.left_out):
        lines.append("Left out: " + ", ".join(f"{n} {cause}" for cause, n in causes.items()))
    return "\n".join(lines)
