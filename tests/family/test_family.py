"""The controller does no harm on healthy programs. `python -m tests.family` says more."""

import pytest

from tests.family.learnt import learn_member
from tests.family.member import KINDS, SEEDS, kind_of, make_member
from tests.family.outcome import run_member


@pytest.mark.parametrize(
    "seed",
    [seed if seed < len(KINDS) else pytest.param(seed, marks=pytest.mark.long) for seed in SEEDS],
)
def test_a_healthy_program_comes_to_no_harm(tmp_path, seed):
    member = make_member(seed, tmp_path)
    assert {pct: run_member(member, pct).harms for pct in (100, 150)} == {100: [], 150: []}


@pytest.mark.parametrize("seed", [0, 52, 15, 41], ids=lambda seed: f"{kind_of(seed)}-{seed}")
def test_a_long_cut_at_six_tenths_of_the_reference_saves_a_fifth(tmp_path, seed):
    member = make_member(seed, tmp_path, peak_share=0.6, for_s=(20, 20))
    assert 20 < member.fixed.time_s[-1] < 60
    outcome = run_member(member, 150)
    assert outcome.harms == [] and outcome.time_share <= 0.8


# A hard blank with much edge force, or an entry that noise, a long period or an untold lag blurs.
HARD_TO_LEARN = (8, 34, 41, 82, 168)
# Their raw force is read in step with the spindle, so each part shows another angle of the tool.
READ_IN_STEP = (24, 80, 114, 156)
# Its third blank shows 28 % more load than the two before, which cannot be told from wear.
VERY_HARD_BLANK = 188


@pytest.mark.parametrize(
    "seed", [s if s in HARD_TO_LEARN else pytest.param(s, marks=pytest.mark.long) for s in SEEDS]
)
def test_learning_does_a_healthy_program_no_harm(tmp_path, seed):
    harms = learn_member(make_member(seed, tmp_path), 150).harms
    if seed in READ_IN_STEP:
        assert "peak" not in harms
    else:
        assert harms == (["wear"] if seed == VERY_HARD_BLANK else [])
