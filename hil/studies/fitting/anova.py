"""Analysis of variance of a quadratic, and the removal of its weak terms."""

from dataclasses import dataclass

import numpy as np

from feedcore.models.kind import Array
from feedcore.models.quadratic import Quadratic
from hil.studies.fitting.quadratic import term_name, train_quadratic
from hil.studies.fitting.samples import setting_numbers

SIGNIFICANCE = 0.05
_ROUNDING = 1e-24  # of the output's sum of squares


@dataclass(frozen=True)
class VarianceSource:
    source: str
    df: int
    sum_of_squares: float
    f: float | None = None
    p: float | None = None


def anova(model: Quadratic, x: Array, y: Array, names: list[str]) -> list[VarianceSource]:
    """A term's sum of squares is partial: what the fit loses without that term alone."""
    total = VarianceSource("Total", len(y) - 1, _squares(y - y.mean()))
    residual = VarianceSource("Residual", len(y) - len(model.terms), _squares(y - model.predict(x)))
    explained = max(total.sum_of_squares - residual.sum_of_squares, 0.0)
    partial = _partial_squares(model.design(x), y)[1]
    rows = [_tested("Model", len(model.terms) - 1, explained, residual)]
    for term, squares in zip(model.terms[1:], partial[1:].tolist(), strict=True):
        rows.append(_tested(term_name(term, names), 1, squares, residual))
    rows.append(residual)
    settings = setting_numbers(x)
    means = np.bincount(settings, y) / np.bincount(settings)
    pure = VarianceSource("Pure error", len(y) - len(means), _squares(y - means[settings]))
    if 0 < pure.df < residual.df:
        lack = max(residual.sum_of_squares - pure.sum_of_squares, 0.0)
        rows += [_tested("Lack of fit", residual.df - pure.df, lack, pure), pure]
    return [*rows, total]


def train_pruned_quadratic(x: Array, y: Array) -> Quadratic:
    """Drops the weakest term while it is not significant.

    An input stays while a product or square holds it; otherwise the surface would depend on where
    the coding puts zero.
    """
    full = train_quadratic(x, y)
    # The triangular factor has the same least-squares solutions, in far fewer rows.
    reduced = np.linalg.qr(np.column_stack([full.design(x), y]))[1]
    kept = list(range(len(full.terms)))
    while True:
        design, target = reduced[:, kept], reduced[:, -1]
        coefficients, partial = _partial_squares(design, target)
        left = max(_squares(target - design @ coefficients), _ROUNDING * _squares(y))
        residual = VarianceSource("Residual", len(y) - len(kept), left)
        terms = [full.terms[index] for index in kept]
        held = {index for term in terms if len(term) == 2 for index in term}
        free = [n for n, term in enumerate(terms) if term and (term[1:] or term[0] not in held)]
        weakest = min(free, key=partial.__getitem__, default=None)
        if weakest is None or (_tested("", 1, partial[weakest], residual).p or 0) <= SIGNIFICANCE:
            return full.model_copy(update={"terms": terms, "coefficients": coefficients.tolist()})
        del kept[weakest]


def _partial_squares(design: Array, y: Array) -> tuple[Array, Array]:
    """The coefficients, and each one's partial sum of squares."""
    orthogonal, triangular = np.linalg.qr(design)
    inverse = np.linalg.inv(triangular)
    coefficients = inverse @ (y @ orthogonal)
    return coefficients, coefficients**2 / np.sum(inverse**2, axis=1)


def _tested(name: str, df: int, squares: float, against: VarianceSource) -> VarianceSource:
    from scipy.special import fdtrc

    if not (df and against.df and against.sum_of_squares):
        return VarianceSource(name, df, squares)
    f = (squares / df) / (against.sum_of_squares / against.df)
    return VarianceSource(name, df, squares, f, float(fdtrc(df, against.df, f)))


def _squares(values: Array) -> float:
    return float(values @ values)
