import statistics

import pytest
from scipy.stats import binomtest

from feedcore.errors import InputError, NoResultError
from hil.campaigns.run.simulate import simulate
from hil.campaigns.sweep.maps import make_maps, make_strips
from hil.campaigns.sweep.parcel import make_parcel, run_parcel
from hil.campaigns.sweep.plan import make_plan
from hil.campaigns.sweep.report import pass_interval_pct
from hil.campaigns.sweep.result import Outcome, SweepPoint
from hil.campaigns.sweep.run import prepare
from hil.campaigns.sweep.values import show
from hil.stand.setup import load_setup
from tests.support import TURNING_JOB, write_scenario

LAG = "machine.servo.lag_ms"


def values(*variations, samples=None, seed=None):
    plan = make_plan(variations, load_setup("turning-step", seed=seed), samples)
    return plan.axes[-1].values


def setups(scenario, *variations):
    settings = prepare(str(scenario), variations)
    return [settings.source.setup(settings.plan, v)[0] for v in settings.plan.points().values()]


@pytest.mark.parametrize(
    ("variation", "expected"),
    [
        (f"{LAG} = 50, 1e2", [50.0, 100.0]),
        (f"{LAG}=linear:0.3:0.1:3", [0.3, 0.2, 0.1]),
        (f"{LAG}=log:1:1000:4", [1.0, 10.0, 100.0, 1000.0]),
        ("seed=1..3,7", [1, 2, 3, 7]),
        ("seed=linear:1:2:5", [1, 2]),
        ("law=step,division", ["step", "division"]),
        ("judge.invariants=true,False", [True, False]),
        ("name=12,true", ["12", "true"]),
    ],
)
def test_values_take_the_type_of_their_key(variation, expected):
    assert repr(values(variation)) == repr(expected)


def test_draws_follow_their_distributions():
    normal = values(f"{LAG}=normal:130:20", samples=4000)
    assert statistics.mean(normal) == pytest.approx(130, abs=1)
    assert statistics.stdev(normal) == pytest.approx(20, abs=1)
    for text, quartiles in (("uniform:1:9", [3, 5, 7]), ("log-uniform:1:16", [2, 4, 8])):
        drawn = values(f"{LAG}={text}", samples=4000)
        assert statistics.quantiles(drawn) == pytest.approx(quartiles, rel=0.07)
    whole = values("seed=uniform:1:3", samples=3000)
    assert [whole.count(n) for n in (1, 2, 3)] == pytest.approx([1000] * 3, rel=0.1)
    assert set(values("law=choice:step,fixed")) == {"step", "fixed"}


def test_draws_depend_on_the_seed_and_the_key_alone():
    lag, dead = f"{LAG}=uniform:1:9", "machine.servo.dead_time_ms=uniform:1:9"
    first = values(lag, samples=5)
    assert values(dead, lag, samples=9)[:5] == first
    assert values(lag, samples=5, seed=2) != first != values(dead, samples=5)


def test_each_point_of_a_grid_gets_the_same_draws():
    plan = make_plan([f"{LAG}=uniform:1:9", "law=step,fixed"], load_setup("turning-step"), 3)
    assert [tuple(point.values()) for point in plan.points().values()] == [
        (lag, law) for law in ("step", "fixed") for lag in plan.axes[0].values
    ]


@pytest.mark.parametrize(
    ("variations", "message"),
    [
        ("machine.servo.lag=1", "did you mean lag_ms?"),
        ("lag_ms=1", "Keys that end in lag_ms: machine.servo.lag_ms"),
        ("job.adaptiv.lead=1", "did you mean adaptive?"),
        ("workpiece.segments.stepup.depth_mm=1", "did you mean step-up?"),
        ("workpiece.segments[0].depth_mm=1", "no entry '0'"),
        ("workpiece.segments.1.depth_mm=1", "unknown key 'depth_mm'"),
        ("events.1.at_s=1", "the list is empty"),
        ("machine.servo=1", "go on with: lag_ms"),
        ("seed.x=1", "not a table"),
        ("law=adaptiv", "did you mean adaptive?"),
        ("law=uniform:1:2", "holds a number"),
        ("law=step job.control.law=fixed", "already varied, as law"),
        ("seed=1.5", "expected a whole number"),
        ("seed=1,1", "listed twice"),
        ("seed", "expected KEY=VALUES"),
        ("job=missing.toml", "missing.toml"),
        (f"{LAG}=nan", "expected a number"),
        (f"{LAG}=1,", "expected a number"),
        (f"{LAG}=unifrom:1:2", "did you mean uniform?"),
        (f"{LAG}=normal(1,2)", "expected normal:MEAN:SD"),
        (f"{LAG}=linear:1:2", "expected linear:FROM:TO:COUNT"),
        (f"{LAG}=log:0:2:3", "above 0"),
        (f"{LAG}=normal:1:0", "SD above 0"),
        (f"{LAG}=uniform:2:1", "below HIGH"),
        (f"{LAG}=-1,-2", "no point can run; the first: turning-step.toml: machine.servo.lag_ms"),
        (f"{LAG}=linear:1:2:1e12", "2 to 10000"),
        ("seed=1..99999999999", "at most 10000"),
        (f"seed=1..10000 {LAG}=1..10000", "100000000 points; expected at most 10000"),
    ],
)
def test_bad_input_is_refused_with_its_cause(variations, message):
    with pytest.raises(InputError) as error:
        prepare("turning-step", variations.split())
    assert message in str(error.value)


def leaves(table, prefix):
    for key, value in enumerate(table, start=1) if isinstance(table, list) else table.items():
        if not isinstance(value, dict | list):
            yield f"{prefix}{key}", value
        elif not str(key).endswith(("_model", "_models")):
            yield from leaves(value, f"{prefix}{key}.")


@pytest.mark.parametrize("name", ["ball-end-step", "end-milling", "face-milling-wear"])
def test_every_key_can_be_set_and_moves_no_other(name):
    setup, source = load_setup(name), prepare(name, ["seed=1"]).source
    config = setup.config()
    for part, table in config.items():
        for key, value in leaves(table, "" if part == "scenario" else f"{part}."):
            if value != "" and not set(",\n") & set(str(value)):
                plan = make_plan([f"{key}={show(value)}"], setup)
                assert source.setup(plan, plan.points()[1])[0].config() == config, key


def test_values_reach_all_three_files(tmp_path):
    event = '[[events]]\nkind = "feed_hold"\nat_s = 1\nname = "pause"'
    [setup] = setups(
        write_scenario(tmp_path, event),
        *("events.pause.for_s=0.5", "workpiece.segments[2].depth_mm=1.1", f"{LAG}=70"),
        *("job.control.target_ra_um=unset", "job.control.setpoint=500", "law=step"),
        *("profile.connection.resume=auto", "events.1.kind=tool_change", "events.1.tool_id=4"),
    )
    assert (setup.scenario.events[0].for_s, setup.scenario.events[0].tool_id) == (0.5, 4)
    assert setup.scenario.workpiece.segments[1].depth_mm == 1.1
    assert setup.scenario.machine.servo.lag_ms == 70
    assert (setup.job.reference, setup.job.control.law) == (500, "step")
    assert setup.profile.connection.resume == "auto"


def test_the_job_file_can_be_varied(tmp_path):
    (tmp_path / "low.toml").write_text(TURNING_JOB.read_text().replace("= 150", "= 120"))
    found = setups(write_scenario(tmp_path), f"job=low.toml,{TURNING_JOB}")
    assert [setup.job.override.max_pct for setup in found] == [120, 150]


def case_of(scenario, *variations):
    settings = prepare(scenario, variations)
    return make_parcel(*settings.source.setup(settings.plan, settings.plan.points()[1]))


def test_a_fitted_model_travels_with_its_point():
    case = case_of("face-milling-wear", "duration_s=1")
    assert case.files == {}
    direct = simulate(setups("face-milling-wear", "duration_s=1")[0])
    assert Outcome.model_validate_json(run_parcel(case.model_dump_json())).metrics == direct.metrics


def test_parts_that_do_not_fit_together_are_a_refused_point():
    case = case_of("turning-step", "machine.max_override_pct=120,150")
    outcome = Outcome.model_validate_json(run_parcel(case.model_dump_json()))
    assert outcome.verdict == "refused"
    assert "override.max_pct: expected at most the machine's" in outcome.problem


def test_a_worker_refuses_a_point_from_another_release():
    case = case_of("turning-step", "seed=1").model_copy(update={"release": "0.0.1"})
    with pytest.raises(NoResultError, match=r"expected 0\.0\.1"):
        run_parcel(case.model_dump_json())


def test_the_keys_that_decide_the_verdict_are_mapped():
    keys = ["duration_s", "judge.band_pct", "judge.transient_s", "job.adaptive.lead", LAG]
    plan = make_plan([f"{key}=uniform:1:9" for key in keys], load_setup("turning-step"), 300)
    points = [
        SweepPoint(point=number, values=drawn, verdict="pass" if drawn[LAG] < 5 else "fail")
        for number, drawn in plan.points().items()
    ]
    strips = make_strips(plan, points)
    assert [len(cell.points) for cell in strips[-1].cells] == pytest.approx([37.5] * 8, abs=1)
    assert (strips[-1].cells[0].passed, strips[-1].cells[-1].passed) == (37, 0)
    maps = make_maps(strips, points)
    assert (len(maps), sum(found.y.key == LAG for found in maps)) == (6, 3)


@pytest.mark.parametrize("passed", [0, 13, 67])
def test_the_interval_is_wilsons(passed):
    expected = binomtest(passed, 67).proportion_ci(method="wilson")
    assert pass_interval_pct(passed, 67) == pytest.approx([100 * x for x in expected], abs=0.01)
