"""One cut, logged as different controls and exports write it, gives the same readings."""

from datetime import datetime, timedelta

import openpyxl
import pytest

from controller.core.job import Job
from feedcore.errors import InputError
from hil.campaigns.recordings.logs.machine_log import read_log
from hil.campaigns.recordings.logs.readings import LogReadings
from hil.campaigns.recordings.logs.roles import LogChoices, find_tracks

JOB = Job.model_validate({"control": {"signal": "spindle_load", "setpoint": 50, "period_ms": 100}})
ROWS = 60
TIME_S = [row / 10 for row in range(ROWS)]
LOAD = [5.0 if row < 20 else 40.5 + row % 3 for row in range(ROWS)]
ACTUAL = [0.0 if row < 5 else 254.0 for row in range(ROWS)]
PROGRAMMED, RPM = [254.0] * ROWS, [1000] * ROWS
PLAIN = {"time_s": TIME_S, "spindle_load_pct": LOAD, "spindle_rpm": RPM}
PLAIN |= {"actual_feed_mm_min": ACTUAL, "programmed_feed_mm_min": PROGRAMMED}
# Just before midnight.
MOMENTS = [datetime(2024, 2, 1, 23, 59, 57) + timedelta(seconds=time_s) for time_s in TIME_S]


def write(folder, columns, delimiter=",", rows=lambda rows: rows):
    cells = rows(list(zip(*columns.values(), strict=True)))
    lines = [delimiter.join(map(str, row)) for row in [columns, *cells]]
    (folder / "log.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")
    return folder / "log.csv"


def read(path, job=JOB, **given):
    choices = LogChoices(**given)
    log = read_log(
        path, choices.columns.get("time"), choices.units.get("time"), choices.interval_ms
    )
    found = find_tracks(log, job, choices)
    cycles = LogReadings(log, found, job.control.signal, job.control.period_ms)
    return [reading for _, reading in cycles], " ".join([*found.notes, *log.notes])


def assert_plain(path, **given):
    readings, _ = read(path, **given)
    assert [each.signal for each in readings] == pytest.approx(LOAD)
    assert [each.actual_feed_mm_min for each in readings] == pytest.approx(ACTUAL)
    assert [each.programmed_feed_mm_min for each in readings] == pytest.approx(PROGRAMMED)
    assert [each.spindle_rpm for each in readings] == RPM
    assert not any(each.unusable or each.is_after_outage for each in readings)


def times(values, factor):
    return [round(value * factor, 9) for value in values]


@pytest.mark.parametrize(
    ("names", "feed_factors"),
    [
        ("Time (s)|Spindle Load (%)|Spindle Speed|Actual Feed (mm/min)|Programmed Feed", (1, 1)),
        ("t|Sload|Srpm|Fact|Fcmd", (1, 1)),
        ("Zeit [s]|Spindelauslastung [%]|Drehzahl [1/min]|Ist-Vorschub|Soll-Vorschub", (1, 1)),
        ("Zeit|Spindellast|Spindeldrehzahl (U/min)|Vorschub ist|Vorschub soll [mm/U]", (1, 1e-3)),
        ("time|S1 LOAD|ACT_RPM|FEED (IPM)|PROG FEED (IPR)", (1 / 25.4, 1 / 25400)),
        ("time|load|rpm|actual_feed_mm_s|F word", (1 / 60, 1 / 60)),
        ("time|load|rpm|feed|commanded feed", (1, 1e-3)),
        (
            "time|/Channel/Spindle/driveLoad|/Channel/Spindle/actSpeed"
            "|/Channel/State/actFeedRateIpo|/Channel/State/cmdFeedRateIpo",
            (1, 1),
        ),
        ("time|Spindle.ActLoad|Spindle.ActSpeed|Channel.ActFeedrate|Channel.CmdFeedrate", (1, 1)),
    ],
)
def test_names_and_units(tmp_path, names, feed_factors):
    feeds = map(times, (ACTUAL, PROGRAMMED), feed_factors)
    columns = dict(zip(names.split("|"), [TIME_S, LOAD, RPM, *feeds], strict=True))
    assert_plain(write(tmp_path, columns))


@pytest.mark.parametrize(
    "clock",
    [
        {"time_ms": times(TIME_S, 1000)},
        {"timestamp": [1_706_831_997 + time_s for time_s in TIME_S]},
        {"ts": [1_706_831_997_000 + 100 * row for row in range(ROWS)]},
        {"Timestamp": [f"{moment:%Y-%m-%dT%H:%M:%S.%f}Z" for moment in MOMENTS]},
        {"when": [f"{moment:%Y-%m-%d %H:%M:%S.%f}+01:00" for moment in MOMENTS]},
        {"Zeitstempel": [f"{moment:%d.%m.%Y %H:%M:%S,%f}" for moment in MOMENTS]},
        {"Time": [f"{moment:%m/%d/%Y %I:%M:%S.%f %p}" for moment in MOMENTS]},
        {"Time": [f"{moment:%d/%m/%Y %H:%M:%S.%f}" for moment in MOMENTS]},
        {"Uhrzeit": [f"{moment:%H:%M:%S.%f}" for moment in MOMENTS]},
        {"Time": [f"{moment:%H:%M:%S}" for moment in MOMENTS]},
        {
            "Date": [f"{moment:%Y-%m-%d}" for moment in MOMENTS],
            "Time": [f"{moment:%H:%M:%S.%f}" for moment in MOMENTS],
        },
    ],
    ids=lambda clock: str([values[1] for values in clock.values()]),
)
def test_clocks(tmp_path, clock):
    assert_plain(write(tmp_path, clock | dict([*PLAIN.items()][1:]), ";"))


def test_a_workbook_with_dates(tmp_path):
    book = openpyxl.Workbook()
    for row in [["Time", *[*PLAIN][1:]], *zip(MOMENTS, *[*PLAIN.values()][1:], strict=True)]:
        book.active.append(row)
    book.save(tmp_path / "log.xlsx")
    assert_plain(tmp_path / "log.xlsx")


def test_newest_first_and_rows_out_of_turn(tmp_path):
    assert_plain(write(tmp_path, PLAIN, rows=reversed))
    assert_plain(write(tmp_path, PLAIN, rows=lambda r: [*r[:30], r[31], r[30], *r[32:]]))


def changes():
    """Row, name and value of each change."""
    for row in range(ROWS):
        for name, values in [*PLAIN.items()][1:]:
            if not row or values[row] != values[row - 1]:
                yield row, name, values[row]


def test_cells_that_are_filled_only_on_a_change(tmp_path):
    columns = {name: [""] * ROWS for name in PLAIN} | {"time_s": TIME_S}
    for row, name, value in changes():
        columns[name][row] = value
    assert_plain(write(tmp_path, columns, rows=lambda rows: [r for r in rows if any(r[1:])]))


def test_a_list_of_names_and_values(tmp_path):
    rows = sorted((name, MOMENTS[row].isoformat(), value) for row, name, value in changes())
    columns = dict(zip(("Tag", "Timestamp", "Value"), zip(*rows, strict=True), strict=True))
    assert_plain(write(tmp_path, columns))


MTCONNECT_NAMES = dict(zip([*PLAIN][1:], ("Sload", "Srpm", "path_feedrate", "Fcmd"), strict=True))


def mtconnect_changes():
    for row, name, value in changes():
        yield (
            f"{MOMENTS[row].isoformat()}Z",
            MTCONNECT_NAMES[name],
            value / 60 if "feed" in name else value,
        )


def test_an_mtconnect_adapters_log(tmp_path):
    lines = ["2024-02-01T23:59:50Z|Sload|UNAVAILABLE|execution|READY|Sovr|100"]
    lines += ["2024-02-01T23:59:56Z|execution|ACTIVE|program|O12|line|7|Tool_number|T04|Xabs|2.5"]
    lines += ["|".join(map(str, change)) for change in mtconnect_changes()]
    (tmp_path / "log").write_text("\n".join(lines))
    assert_plain(tmp_path / "log")
    last = read(tmp_path / "log")[0][-1]
    assert (last.program_name, last.program_line, last.tool_id) == ("O12", 7, 4)
    assert last.running and last.position_mm == (2.5, 0, 0)


def test_an_mtconnect_agents_answer(tmp_path):
    samples = [
        f'<Sample dataItemId="id{len(name)}" name="{name}" timestamp="{stamp}">{value}</Sample>'
        for stamp, name, value in mtconnect_changes()
    ]
    (tmp_path / "sample.xml").write_text(
        '<?xml version="1.0"?>\n<MTConnectStreams xmlns="urn:mtconnect.org:MTConnectStreams:1.7">'
        f"<Streams><Samples>{chr(10).join(samples)}</Samples></Streams></MTConnectStreams>"
    )
    assert_plain(tmp_path / "sample.xml")


def test_a_table_with_bars_is_no_mtconnect_log(tmp_path):
    clock = {"time": [moment.isoformat() for moment in MOMENTS], "execution": ["ACTIVE"] * ROWS}
    assert_plain(write(tmp_path, clock | dict([*PLAIN.items()][1:]), "|"))


def test_the_user_names_columns_and_units(tmp_path):
    columns = dict(zip("abcde", [LOAD, RPM, times(ACTUAL, 1 / 25.4), PROGRAMMED, RPM], strict=True))
    roles = {"spindle_load": "A", "spindle_speed": "2", "actual_feed": "c", "programmed_feed": "d"}
    units = {"actual_feed": "ipm", "programmed_feed": "mm/min"}
    assert_plain(write(tmp_path, columns), columns=roles, units=units, interval_ms=100)


def test_a_gap_is_an_outage_and_a_lacking_value_is_unusable(tmp_path):
    load = [*LOAD[:10], "UNAVAILABLE", "NaN", *LOAD[12:]]
    path = write(tmp_path, PLAIN | {"spindle_load_pct": load}, rows=lambda r: r[:30] + r[45:])
    readings, _ = read(path)
    assert [each.signal for each in readings] == [*LOAD[:10], None, None, *LOAD[12:30], *LOAD[45:]]
    assert readings[10].unusable == ("spindle_load",)
    assert [place for place, each in enumerate(readings) if each.is_after_outage] == [30]


def test_logs_put_end_to_end(tmp_path):
    readings, notes = read(write(tmp_path, PLAIN, rows=lambda rows: rows * 2))
    assert [each.signal for each in readings] == LOAD * 2 and "line 62" in notes


def test_a_weekend_at_rest_is_passed_over(tmp_path):
    time_s = [time_s + 200_000 * (time_s > 0.25) for time_s in TIME_S]
    readings, _ = read(write(tmp_path, PLAIN | {"time_s": time_s}))
    assert len(readings) < 200 and not any(each.is_after_outage for each in readings)


def test_power_as_a_percentage_without_idling(tmp_path):
    columns = {"Spindle power [kW]": [0.2 + load / 20 for load in LOAD], **PLAIN}
    del columns["spindle_load_pct"]
    assert_plain(write(tmp_path, columns), idle=0.2, rated=5)
    assert "setpoint is taken as 50 kW" in read(write(tmp_path, columns))[1]


def test_force_from_its_parts(tmp_path):
    job = Job.model_validate({"control": {"signal": "force", "setpoint": 600, "period_ms": 100}})
    columns = {"time": TIME_S, "Fx (kN)": [0.3] * ROWS, "Fy (kN)": [-0.4] * ROWS}
    readings, _ = read(write(tmp_path, columns), job, feed_mm_min=120)
    assert (readings[0].signal, readings[0].feed_pct) == (pytest.approx(500), 100)


def test_a_letter_means_what_its_unit_says(tmp_path):
    job = Job.model_validate({"control": {"signal": "force", "setpoint": 600, "period_ms": 100}})
    columns = {"T": [4] * ROWS, "time": TIME_S, "F (N)": LOAD, "F (mm/min)": ACTUAL}
    last = read(write(tmp_path, columns | {"Speed (m/min)": RPM}), job)[0][-1]
    assert (last.signal, last.actual_feed_mm_min) == (LOAD[-1], ACTUAL[-1])
    assert (last.tool_id, last.spindle_rpm) == (4, None)


def test_the_knob_and_numbered_states(tmp_path):
    extra = {"Feed override": [0.8] * ROWS, "progStatus": [5] * 5 + [3] * 55}
    readings, _ = read(write(tmp_path, PLAIN | extra))
    assert [each.running for each in readings] == [False] * 5 + [True] * 55
    assert readings[0].operator_override_pct == 80


@pytest.mark.parametrize(
    ("changed", "cause"),
    [
        ({"spindle_load_pct": None}, "has no spindle load.*--column spindle_load=NAME"),
        ({"spindle_load_pct": ["UNAVAILABLE"] * ROWS}, "has no spindle load"),
        ({"spindle_load_pct": [*LOAD[:7], "high", *LOAD[8:]]}, "line 9.*'high' is not a number"),
        ({"S2 load": LOAD}, "may each be the spindle load"),
        ({"time_s": None}, "has no time.*--interval-ms"),
        ({"time_s": None, "time": times(TIME_S, 1000)}, "--unit time=ms"),
        ({"time_s": times(TIME_S, 1e6)}, "limit of 5 million cycles"),
        ({"actual_feed_mm_min": None, "programmed_feed_mm_min": None}, "--feed-mm-min"),
        ({"spindle_rpm": None, "actual_feed_mm_min": None, "feed (mm/rev)": RPM}, "per revolution"),
        ({"X (furlong)": RPM}, "expected mm or in.*--column x="),
    ],
)
def test_refusals_name_the_cause_and_the_way_out(tmp_path, changed, cause):
    columns = {name: values for name, values in (PLAIN | changed).items() if values}
    with pytest.raises(InputError, match=cause):
        read(write(tmp_path, columns))
