"""Train a profile model, and find each method's error on cuts it has not seen."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from feedcore.errors import InputError
from hil.studies.surface.aligned import AlignedModel
from hil.studies.surface.cuts import POINTS, CutTable, TrialCut
from hil.studies.surface.parameters import measure
from hil.studies.surface.profile_model import (
    METHODS,
    MIN_SETTINGS,
    ProfileErrors,
    ProfileModel,
    Spread,
    check_feed,
    predict_by_paper,
)
from hil.studies.surface.spectrum_network import (
    SpectrumNetwork,
    best_spread_by_depth,
    search_spreads,
)
from hil.studies.surface.trace import Array

_MOST_SINGLE_FOLDS = 30
_FOLDS = 10


def train_model(data: CutTable, cutoff_mm: float, progress: Callable[[str], Any]) -> ProfileModel:
    cuts, step_mm = data.cuts, data.sections * cutoff_mm / POINTS
    for row, cut in enumerate(cuts):
        with _naming_row(data, row):
            check_feed(cut.setting, step_mm, data.sections)
    folds = _folds(data)
    progress("searching the spread")
    spreads = {
        method: [Spread(depth_mm=d, spread=s) for d, s in best_spread_by_depth(cuts, errors)]
        for method, errors in zip(("paper", "paper-ra"), search_spreads(cuts, folds), strict=True)
    }
    progress("cross-validating")
    aligned = AlignedModel(cuts, step_mm)
    predicted = {method: np.zeros((len(cuts), POINTS)) for method in METHODS}
    for fold in folds:
        known = [i for i in range(len(cuts)) if i not in fold]
        network = SpectrumNetwork([cuts[i] for i in known])
        for i in fold:
            predicted["aligned"][i] = aligned.predict(cuts[i].setting, i, known)
            for method, by_depth in spreads.items():
                predicted[method][i] = predict_by_paper(network, by_depth, cuts[i].setting)
    return ProfileModel(
        kind="profile",
        table=data.table.path.name,
        synthetic=data.is_synthetic,
        cutoff_mm=cutoff_mm,
        sections=data.sections,
        spreads=spreads,
        cv_errors={m: _errors(cuts, predicted[m], step_mm, data.sections) for m in METHODS},
        cuts=cuts,
    )


def held_back_errors(
    model: ProfileModel, data: CutTable
) -> tuple[dict[str, ProfileErrors], list[int]]:
    """Each method's errors, and the lines of the table on which it extrapolates."""
    settings = []
    for row, cut in enumerate(data.cuts):
        with _naming_row(data, row):
            settings.append(model.complete(cut.setting))
    errors = {}
    for method in METHODS:
        predicted = np.array([model.predict(s, method, seed) for seed, s in enumerate(settings)])
        errors[method] = _errors(data.cuts, predicted, model.step_mm, model.sections)
    lines = [line for line, s in zip(data.table.lines, settings, strict=True) if model.outside(s)]
    return errors, lines


@contextmanager
def _naming_row(data: CutTable, row: int) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{data.table.path}, line {data.table.lines[row]}: {error}") from None


def _folds(data: CutTable) -> list[list[int]]:
    """Repeats of a setting are left out together."""
    settings = list(dict.fromkeys(cut.setting for cut in data.cuts))
    if len(settings) < MIN_SETTINGS:
        raise InputError(
            f"{data.table.path}: has {len(settings)} different settings; "
            f"training needs at least {MIN_SETTINGS}"
        )
    count = len(settings) if len(settings) <= _MOST_SINGLE_FOLDS else _FOLDS
    settings.sort(key=lambda setting: (*setting.numbers().values(), setting.material))
    numbers = np.random.default_rng(0).permutation(len(settings)) % count
    fold_of = dict(zip(settings, numbers, strict=True))
    return [[i for i, c in enumerate(data.cuts) if fold_of[c.setting] == n] for n in range(count)]


def _errors(cuts: list[TrialCut], predicted: Array, step_mm: float, sections: int) -> ProfileErrors:
    heights = np.array([cut.heights_um for cut in cuts])
    found = [measure(row, step_mm, sections) for row in predicted]
    true = [measure(row, step_mm, sections) for row in heights]

    def percent(values: list[Any], right: list[Any]) -> float:
        return float(100 * np.abs(np.divide(values, right) - 1).mean())

    spacings = [p.rsm_um for p in found], [p.rsm_um for p in true]
    return ProfileErrors(
        ra_pct=percent([p.ra_um for p in found], [cut.ra_um for cut in cuts]),
        rz_pct=percent([p.rz_um for p in found], [p.rz_um for p in true]),
        rsm_pct=percent(*spacings) if all(map(all, spacings)) else None,
        rms_um=float(np.sqrt(((predicted - heights) ** 2).mean())),
    )
