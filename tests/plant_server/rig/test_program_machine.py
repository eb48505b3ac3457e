import math

import pytest

from feedcore.errors import InputError
from feedcore.signals import ProgramStatus
from plant_server.motion.timing import program_time_s
from plant_server.scenarios.scenario import load_plant_scenario

SLOT = """G21 G90 G17
T1 M6
S6000 M3
G0 X-8. Y10. Z5.
G0 Z-2.
G1 X48. F1800.
G0 Z5.
M30
"""
MILL = """
stock = { from_mm = [0, 0, -10], to_mm = [40, 20, 0] }
tools = [{ id = 1, kind = "flat", diameter_mm = 10, teeth = 3 }]
[machine.motion]
tool_change_s = 0.1
"""
TURN = """G21 G18 G99
T0101
G50 S2000
G96 S150 M3
G0 X44. Z-1.
G1 X10. F0.2
G0 Z2.
G97 S500
G0 X38.
G32 Z-10. F2.
G0 X50.
M30
"""
LATHE = "stock = { diameter_mm = 40, length_mm = 50 }\n[machine.motion]\ntool_change_s = 0.1\n"


@pytest.fixture
def scenario(tmp_path):
    def load(more="", program=SLOT, setting=MILL):
        (tmp_path / "part.nc").write_text(program)
        path = tmp_path / "scenario.toml"
        path.write_text(f'[workpiece.program]\nfile = "part.nc"\n{setting}\n{more}')
        return load_plant_scenario(path)

    return load


def cut(scenario, override_pct=None, steps=(10,)):
    machine = scenario.build_machine()
    machine.start()
    if override_pct:
        machine.plc.write("commanded_override_pct", override_pct)
        machine.plc.write("enable", True)
    samples = [machine.sample()]
    while machine.running and machine.time_s < scenario.duration_s:
        machine.plc.write("heartbeat", len(samples))
        for ticks in steps:
            machine.step(ticks)
        samples.append(machine.sample())
    return samples, machine.marks


def in_mid_slot(samples):
    return [each for each in samples if each.program_line == 6 and 15 < each.x_mm < 30]


def test_a_slot_takes_its_planned_time_and_removes_its_volume(scenario):
    slot = scenario()
    samples, marks = cut(slot)
    planned_s = program_time_s(
        slot.workpiece.program.read(), slot.machine.motion, slot.machine.spindle
    )
    assert [(mark.kind, mark.time_s) for mark in marks] == [
        ("part_end", pytest.approx(planned_s, abs=0.03))
    ]
    assert samples[-1].true_removed_mm3 == pytest.approx(40 * 10 * 2, rel=0.02)
    assert (samples[-1].progress, samples[-1].program_status) == (1, ProgramStatus.STOPPED)
    assert slot.duration_s > 5 * planned_s
    for sample in in_mid_slot(samples):
        assert (sample.y_mm, sample.z_mm, sample.program_name) == (10, -2, "part.nc")
        assert sample.feed_mm_min == sample.programmed_feed_mm_min == 1800
        assert sample.depth_mm == pytest.approx(2)
        assert sample.true_peak_force_n > sample.true_force_n > 50


def test_the_override_acts_on_the_cut_and_not_on_rapids(scenario):
    fixed, slow = cut(scenario())[0], cut(scenario(), 50.0)[0]
    assert {each.feed_mm_min for each in in_mid_slot(slow)} == {900}
    assert in_mid_slot(slow)[0].true_force_n < 0.8 * in_mid_slot(fixed)[0].true_force_n
    top = [max(each.feed_mm_min for each in run if each.inhibit) for run in (fixed, slow)]
    assert top[1] == pytest.approx(top[0], rel=0.1)
    assert all(each.inhibit == (each.true_motion == "rapid") for each in slow[:-1])


def test_real_time_steps_of_any_size_give_the_same_cut(scenario):
    whole, split = cut(scenario(), 70.0)[0], cut(scenario(), 70.0, (1, 6, 3))[0]
    assert abs(len(whole) - len(split)) <= 1
    assert in_mid_slot(split)[5].true_force_n == pytest.approx(
        in_mid_slot(whole)[5].true_force_n, rel=0.01
    )


def test_the_load_meter_is_late_coarse_and_dwarfed_by_a_run_up(scenario):
    samples, _ = cut(scenario())
    assert all(each.spindle_load_pct % 1 == 0 for each in samples)
    cutting_pct = max(each.true_spindle_load_pct for each in samples if each.in_cut)
    assert max(each.spindle_load_pct for each in samples) > 100 > 4 * cutting_pct
    exit_ = next(each for each in samples if each.x_mm > 45.5)
    assert exit_.true_spindle_load_pct == 3 + 0.5 * 6
    assert exit_.spindle_load_pct > exit_.true_spindle_load_pct


@pytest.mark.parametrize(
    ("over_turn", "field"), [("mean", "true_force_n"), ("peak", "true_peak_force_n")]
)
def test_the_force_sensor_gives_a_mean_or_a_peak(scenario, over_turn, field):
    samples, _ = cut(scenario(f'[machine.force_sensor]\nover_turn = "{over_turn}"'))
    for sample in in_mid_slot(samples):
        assert sample.force_n == pytest.approx(getattr(sample, field), rel=0.02)


def test_a_raw_force_aliases(scenario):
    # A turn takes a little more than a sample, so the teeth beat slowly.
    samples = in_mid_slot(cut(scenario(program=SLOT.replace("S6000", "S5900")))[0])
    forces_n = [each.force_n for each in samples]
    assert max(forces_n) - min(forces_n) > 0.15 * samples[0].true_force_n
    assert max(forces_n) <= 1.01 * max(each.true_peak_force_n for each in samples)


def test_a_lathe_keeps_its_surface_speed_and_threads_without_the_override(scenario):
    samples, _ = cut(scenario(program=TURN, setting=LATHE), 50.0)
    facing = [each for each in samples if each.program_line == 6 and 13 < each.x_mm < 19]
    for sample in facing:
        assert math.tau * sample.x_mm * sample.spindle_rpm == pytest.approx(150_000, rel=0.01)
        assert sample.feed_mm_min / sample.spindle_rpm == pytest.approx(0.1, rel=0.01)
    assert facing
    assert max(each.spindle_rpm for each in samples) == 2000
    thread = [each for each in samples if each.true_motion == "locked"]
    assert all(each.inhibit for each in thread)
    assert max(each.feed_mm_min for each in thread) == pytest.approx(1000, rel=0.05)


def test_an_event_waits_for_its_line_and_a_hold_stops_the_tool(scenario):
    event = '[[events]]\nkind = "feed_hold"\nat_line = 6\nat_s = 0.5\nfor_s = 2.5'
    samples, marks = cut(scenario(event))
    reached_s = next(each.time_s for each in samples if each.program_line == 6)
    assert marks[0].time_s == pytest.approx(reached_s + 0.5, abs=0.011)
    held = [each for each in samples if each.feed_hold]
    assert (held[-1].feed_mm_min, held[-1].true_force_n) == (0, 0)
    assert samples[-1].progress == 1


def test_a_fault_changes_the_load_of_a_program(scenario):
    event = '[[events]]\nkind = "hard_spot"\nat_line = 6\nhardness = 2.0'
    soft, hard = (in_mid_slot(cut(scenario(more))[0])[0] for more in ("", event))
    assert hard.true_force_n == pytest.approx(2 * soft.true_force_n)


def test_a_rapid_through_stock_is_marked_with_its_line(scenario):
    _, marks = cut(scenario(program=SLOT.replace("G0 Z5.\nM30", "G0 X20. Y30.\nG0 Z5.\nM30")))
    assert [(mark.kind, mark.name) for mark in marks[:-1]] == [("rapid_through_stock", "line 7")]


def test_a_program_stop_interrupts_and_the_parts_repeat(scenario):
    machine = scenario(program=SLOT.replace("G0 Z5.\nM30", "M0\nG0 Z5.\nM30")).build_machine(
        repeat=True
    )
    machine.start()
    statuses = set()
    while len(machine.marks) < 2:
        machine.step(10)
        statuses.add(machine.sample().program_status)
    assert statuses == {ProgramStatus.RUNNING, ProgramStatus.INTERRUPTED}
    assert machine.sample().true_removed_mm3 == 0


@pytest.mark.parametrize(
    ("more", "program", "message"),
    [
        ('[[events]]\nkind = "feed_hold"\nat_line = 99', SLOT, r"at_line: .* line 99 .* at 7"),
        ('[machine.process]\nkind = "turning"', SLOT, "machine.process.kind: cuts no part program"),
        ("", SLOT.replace("X48.", "X48. B30."), "workpiece.program: .*line 6"),
    ],
)
def test_what_does_not_fit_a_program_is_refused(scenario, more, program, message):
    with pytest.raises(InputError, match=message):
        scenario(more, program)


def test_an_override_without_effect_is_echoed_and_leaves_the_feed_as_programmed(scenario):
    fault = '[[events]]\nkind = "override_without_effect"\nat_s = 0'
    machine = scenario(f"[machine.watchdog]\nhas_heartbeat = false\n{fault}").build_machine()
    machine.plc.write("commanded_override_pct", 40.0)
    machine.plc.write("enable", True)
    machine.start()
    while not machine.is_in_cut:
        machine.step(10)
    sample = machine.sample()
    assert (sample.override_pct, sample.feed_mm_min) == (40, pytest.approx(1800))
