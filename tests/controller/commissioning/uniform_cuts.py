"""Long, even cuts on the bench's mill and lathe, as a controller reads them."""

import random

from controller.commissioning.ripple import RippleFinder
from feedcore.recording.messages import discard
from hil.stand.direct_link import DirectLink
from hil.stand.setup import load_setup
from plant_server.rig.rig import Rig

BARS = {
    "hexagon": "diameter_mm = 38, flats = 6",
    "keyway": "diameter_mm = 44, keyways = [{ width_mm = 10, depth_mm = 5 }]",
    "round": "diameter_mm = 44",
}
CUT_S = 14


def _write(folder, program, stock, tool, sensor):
    (folder / "cut.nc").write_text(program)
    (folder / "job.toml").write_text(
        '[control]\nsignal = "force"\nsetpoint = 2000.0\nengage_above = 10.0\n'
    )
    (folder / "cut.toml").write_text(f"""
        job = "job.toml"
        [workpiece.program]
        file = "cut.nc"
        stock = {{ {stock} }}
        tools = [{{ id = 1, {tool} }}]
        [machine]
        process = {{ kind = "mechanistic", material = "carbon-steel" }}
        motion = {{ tool_change_s = 0 }}
        force_sensor = {{ {sensor} }}
        [[checks]]
        metric = "healthy_holds"
        max = 0
    """)
    return folder / "cut.toml"


def milling(folder, rpm, teeth, width_mm, sensor):
    """A side cut, or a slot at a width of 10 mm."""
    feed = 0.04 * rpm * teeth
    length = feed * CUT_S / 60 + 10
    program = (
        f"G21 G17 G90\nT1 M6\nS{rpm} M3\nG0 X-6 Y{width_mm - 5} Z5\nG0 Z-2\n"
        f"G1 X5 F3000\nG1 X{length:.0f} F{feed:.1f}\nG0 Z5\nM30\n"
    )
    stock = f"from_mm = [0, 0, -5], to_mm = [{length + 10:.0f}, 20, 0]"
    return _write(
        folder, program, stock, f'kind = "flat", diameter_mm = 10, teeth = {teeth}', sensor
    )


def turning(folder, rpm, bar, sensor):
    length = 0.2 * rpm * CUT_S / 60 + 3
    program = (
        f"G21 G18 G99\nT0101\nG97 S{rpm} M3\nG0 X40 Z0.2\nG1 Z-{length:.0f} F0.2\nG0 X60\nM30\n"
    )
    stock = f"{BARS[bar]}, length_mm = {length + 10:.0f}"
    return _write(folder, program, stock, 'kind = "turning"', sensor)


def readings(scenario, period_ms, for_s, jitter_ms=0.0):
    """Time and reading, from two seconds after the tool has touched."""
    setup, jitter = load_setup(scenario), random.Random(1)
    rig = Rig(setup.scenario.build_machine(), discard, "now")
    link = DirectLink(rig.tags, setup.job, setup.profile.with_place())
    now_ms, from_ms = 5.0, None
    while from_ms is None or now_ms < from_ms + 1000 * for_s:
        now_ms += period_ms
        assert now_ms < 60_000, "the tool never cut"
        rig.advance_to(read_ms := now_ms + jitter.uniform(0, jitter_ms))
        reading = link.read(rig)
        if from_ms is None and reading.signal > 10:
            from_ms = now_ms + 2000
        if from_ms and now_ms >= from_ms:
            yield read_ms / 1000, reading


def ripple_in(timed_readings, job):
    finder = RippleFinder(job)
    for time_s, reading in timed_readings:
        finder.add(time_s, reading)
    return finder.find()
