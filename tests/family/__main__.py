"""Runs members of the family, and prints a line for each. Exits with 1 if any is harmed."""

import argparse
import csv
import json
import sys
import tempfile
from collections import Counter
from fnmatch import fnmatch
from pathlib import Path

from tests.family.learnt import learn_member
from tests.family.member import KINDS, SEEDS, kind_of, make_member
from tests.family.outcome import run_member

HEADING = "seed kind           sensor   rpm servo  lag noise period lacks fixed | max"
OF_ONE_PART = "  peak   at_s  whole  time lowest  dwell_s"
OF_LEARNING = " peak of each part    last: load time"


def seeds_of(word):
    first, _, last = word.partition("-")
    if first.isdigit():
        return list(range(int(first), int(last or first) + 1))
    if seeds := [seed for seed in SEEDS if fnmatch(kind_of(seed), word)]:
        return seeds
    raise argparse.ArgumentTypeError(f"expected a seed, a range or one of {', '.join(KINDS)}")


def describe(member):
    machine = member.scenario.machine
    sensor = machine.load_sensor if member.sensor == "meter" else machine.force_sensor
    lacks = "".join(name[0] for name in member.unmapped) or "-"
    return (
        f"{member.seed:4} {member.kind:14} {member.sensor:6} {member.fixed.rpm.max():5.0f} "
        f"{machine.servo.lag_ms:5.0f} {sensor.filter_ms:4.0f} {sensor.noise_pct:5.0f} "
        f"{member.control['period_ms']:6} {lacks:>5} {member.fixed.peak / member.reference:5.2f}"
    )


def tell(outcome):
    doubts = [f"({reason} {for_s:.1f} s)" for reason, for_s in outcome.doubts_s.items()]
    return (
        f"{outcome.peak:5.2f} {outcome.peak_at_s:6.2f} {outcome.whole_peak:6.2f} "
        f"{outcome.time_share:5.2f} {outcome.lowest_pct:6.0f} {outcome.at_lowest_s:8.1f} "
        + " ".join([*map(str.upper, outcome.harms), *doubts])
    )


def tell_learnt(learnt):
    return (
        " ".join(f"{peak:4.2f}" for peak in learnt.peaks)
        + f"        {learnt.of_reference[-1]:4.2f} {learnt.time_shares[-1]:4.2f} "
        + " ".join([*map(str.upper, learnt.harms), *(f"({each})" for each in learnt.misled)])
    )


def write_trace(member, outcome, file):
    signal = "spindle_load_pct" if member.sensor == "meter" else "force_n"
    fields = ["time_s", member.true_load, signal, "feed_mm_min", "programmed_feed_mm_min"]
    fields += ["spindle_rpm", "adaptive_override_pct", "in_cut", "true_motion", "program_line"]
    with file.open("w", newline="") as stream:
        rows = csv.writer(stream)
        rows.writerow([*fields, "state", "reason", "wear_warning"])
        for sample, command in outcome.trace:
            values = [getattr(sample, name) for name in fields]
            values = [round(value, 2) if isinstance(value, float) else value for value in values]
            rows.writerow([*values, command.state, command.reason, command.wear_warning])


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.family", description=__doc__)
    add = parser.add_argument
    add("members", nargs="*", type=seeds_of, help="seeds (7, 0-25) or kinds ('facing-*')")
    add("--max-pct", type=int, nargs="+", default=[100, 150])
    add("--sensor", nargs="+", choices=("mean", "peak", "raw", "meter"))
    add("--learn", action="store_true", help="cut four parts with [learn]")
    add("--harmed", action="store_true", help="print only the runs that did harm")
    add("--show", action="store_true", help="also print the job, the machine and the program")
    add("--csv", type=Path, help="write the trace of the last run")
    add("--cache", type=Path, default=Path(tempfile.gettempdir()) / "feedbench-family")
    options = parser.parse_args()
    options.cache.mkdir(parents=True, exist_ok=True)
    seeds = [seed for some in options.members or [SEEDS] for seed in some]
    harms, harmed, count = Counter(), set(), 0
    run, words = (learn_member, tell_learnt) if options.learn else (run_member, tell)
    print(HEADING + (OF_LEARNING if options.learn else OF_ONE_PART))
    for seed in seeds:
        member = make_member(seed, options.cache)
        if options.sensor and member.sensor not in options.sensor:
            continue
        count += 1
        for max_pct in options.max_pct:
            outcome = run(member, max_pct)
            harms.update(f"{harm} at {max_pct}" for harm in outcome.harms)
            harmed |= {seed} if outcome.harms else set()
            if outcome.harms or not options.harmed:
                print(f"{describe(member)} | {max_pct} {words(outcome)}", flush=True)
            if options.csv:
                write_trace(member, outcome, options.csv)
        if options.show:
            machine = member.scenario.machine.model_dump(mode="json", exclude_defaults=True)
            print(json.dumps(member.control | {"min_pct": member.min_pct}), json.dumps(machine))
            print(member.scenario.workpiece.program.file.read_text())
    print(f"{len(harmed)} of {count} harmed: {dict(sorted(harms.items()))}")
    print(*sorted(harmed))
    return bool(harmed)


sys.exit(main())
