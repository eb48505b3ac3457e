"""A second-order response surface, by least squares."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from feedcore.errors import InputError
from feedcore.models.kind import Array
from feedcore.models.quadratic import Quadratic, term_columns
from hil.studies.fitting.scaling import coding

_ALIASED = 1e-7  # the part of a term that earlier terms do not explain, as an RMS in coded units
_MOST_NOISE_GAIN = 3.0  # from measurements to a prediction; a sound design stays near or below 1


def all_terms(inputs: list[int]) -> list[list[int]]:
    return [
        [],
        *([i] for i in inputs),
        *map(list, combinations(inputs, 2)),
        *([i, i] for i in inputs),
    ]


def estimable_terms(x: Array) -> list[list[int]]:
    """Those that the settings can tell from earlier ones: two levels give no square."""
    centres, half_ranges = coding(x)
    terms = all_terms(list(range(x.shape[1])))
    settings = (np.unique(x, axis=0) - centres) / half_ranges
    return [terms[index] for index in _independent(term_columns(settings, terms))]


def require_spare_setting(x: Array) -> None:
    if len(estimable_terms(x)) >= (settings := len(np.unique(x, axis=0))):
        raise InputError(
            f"a quadratic would pass through all {settings} settings, whatever was measured; "
            "add cuts, name fewer inputs or choose another kind"
        )


def pins_the_middle(x: Array) -> bool:
    """False where settings that lie on a sphere leave a quadratic free to bulge between them."""
    centres, half_ranges = coding(x)
    settings, terms = (np.unique(x, axis=0) - centres) / half_ranges, estimable_terms(x)
    middle = term_columns(settings.mean(axis=0, keepdims=True), terms)[0]
    influences = np.linalg.lstsq(term_columns(settings, terms).T, middle)[0]
    return bool(np.linalg.norm(influences) < _MOST_NOISE_GAIN)


def term_name(term: Sequence[int], names: list[str]) -> str:
    if len(term) == 2 and term[0] == term[1]:
        return f"{names[term[0]]}^2"
    return " * ".join(names[index] for index in term)


def train_quadratic(x: Array, y: Array) -> Quadratic:
    centres, half_ranges = coding(x)
    coded, terms = (x - centres) / half_ranges, estimable_terms(x)
    return Quadratic(
        centres=centres.tolist(),
        half_ranges=half_ranges.tolist(),
        terms=terms,
        coefficients=np.linalg.lstsq(term_columns(coded, terms), y)[0].tolist(),
    )


def _independent(design: Array) -> list[int]:
    """The columns that are no combination of earlier ones, by Gram–Schmidt."""
    basis = np.empty(design.T.shape)
    kept: list[int] = []
    for index, rest in enumerate(design.T):
        known = basis[: len(kept)]
        for _ in range(2):  # the second pass removes the first one's rounding
            rest = rest - (known @ rest) @ known
        if (length := np.linalg.norm(rest)) > _ALIASED * np.sqrt(len(rest)):
            basis[len(kept)] = rest / length
            kept.append(index)
    return kept
