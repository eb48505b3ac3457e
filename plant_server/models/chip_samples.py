"""Synthetic chip sizes for the shipped model: `python -m plant_server.models.chip_samples DIR`."""

import math
import random
from pathlib import Path

import click

from plant_server.models.chip_geometry import Cut, chip_size_mm2

# Published: the paper's count and split.
SAMPLE_COUNT = 873
TRAINING_COUNT = SAMPLE_COUNT * 2 // 3
# Assumed.
SEED = 2015
LOG_NORMAL_NOISE = 0.03


def draw_samples() -> list[tuple[Cut, float]]:
    # Unlike numpy's generators, this one keeps its sequence from version to version.
    rng = random.Random(SEED)
    samples = []
    for _ in range(SAMPLE_COUNT):
        diameter_mm = rng.choice((10, 12, 16, 20))
        # Set in steps, as on a machine, so the ends of each range occur.
        cut = Cut(
            feed_mm_min=rng.randrange(60, 1301, 10),
            speed_rpm=rng.randrange(700, 2001, 50),
            axial_depth_mm=rng.randrange(4, 49) / 4,
            radial_depth_mm=rng.randrange(4, diameter_mm * 3 // 2 + 1) / 2,
            diameter_mm=diameter_mm,
        )
        samples.append((cut, chip_size_mm2(cut) * math.exp(rng.gauss(0, LOG_NORMAL_NOISE))))
    return samples


@click.command()
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
def main(folder: Path) -> None:
    """Write chips-train.csv and chips-test.csv into the new folder DIR."""
    head = [
        f"# Synthetic: ball-end geometry with {LOG_NORMAL_NOISE:.0%} noise; seed {SEED}",
        ",".join([*Cut._fields, "chip_size_mm2"]),
    ]
    rows = [",".join([*map(str, cut), f"{size_mm2:.4f}"]) for cut, size_mm2 in draw_samples()]
    try:
        folder.mkdir(parents=True)
        for name, part in (("train", rows[:TRAINING_COUNT]), ("test", rows[TRAINING_COUNT:])):
            path = folder / f"chips-{name}.csv"
            path.write_text("\n".join([*head, *part, ""]), encoding="utf-8", newline="\n")
            click.echo(f"Wrote {len(part)} synthetic rows to {path}")
    except OSError as error:
        raise click.UsageError(f"{folder}: cannot be the new folder: {error.strerror}") from None


if __name__ == "__main__":
    main()
