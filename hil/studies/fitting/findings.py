"""What a fit has to say, worked out once for the terminal, the JSON and the report."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from feedcore.models.model_file import BAND_COVERAGE, Errors, Model
from feedcore.models.quadratic import Quadratic
from hil.studies.fitting.anova import VarianceSource, anova
from hil.studies.fitting.fit import Fit
from hil.studies.fitting.formulas import formula
from hil.studies.fitting.quadratic import all_terms, estimable_terms, pins_the_middle, term_name
from hil.studies.fitting.samples import setting_numbers
from hil.studies.fitting.validation import mape_pct, rmse

_DOMINANT_SHARE = 0.5  # of the summed error


@dataclass(frozen=True)
class TextTable:
    title: str
    head: list[str]
    rows: list[list[str]]
    words: tuple[int, ...] = (0,)
    """The columns that hold no numbers."""
    note: str = ""


def equation(fit: Fit) -> str | None:
    text = formula(fit.model.parameters, fit.training.short_names)
    return text and f"{fit.training.output.quantity} = {text}"


def figures(model: Model) -> list[tuple[str, str]]:
    errors, unit = model.errors, model.output.unit
    pairs = [
        ("r² on these rows", f"{errors.r2:.4f}"),
        ("Mean error in cross-validation", _percent(errors.cv_mape_pct)),
        ("RMS error in cross-validation", f"{errors.cv_rmse:.3g} {unit}".rstrip()),
    ]
    if band := model.band:
        width = f"±{band.plus_minus:.3g} {unit}".rstrip()
        text = (
            width
            if band.factor == 1
            else f"{100 / band.factor - 100:.1f} to +{100 * band.factor - 100:.1f} %"
        )
        pairs.append((f"{100 * BAND_COVERAGE:.0f} % error band", text))
    if rows := model.provenance.test_rows:
        pairs.append((f"Mean error on {rows} test rows", _percent(errors.test_mape_pct)))
    return pairs


def notes(fit: Fit) -> list[str]:
    x, y = fit.training.x, fit.training.y
    found = [f"{kind} was not tried: {reason}." for kind, reason in fit.skipped.items()]
    if not y.all():
        found.append("A measured value is 0, so there is no percentage error.")
    dominant = _dominant_setting(fit)
    if fit.model.errors.cv_rmse > 0.95 * y.std() and not dominant:
        found.append(
            "These inputs explain little: by RMS error in cross-validation, the mean of all rows "
            "predicts about as well as the model, or better."
        )
    if "quadratic" in (fit.model.kind, *fit.compared) and not pins_the_middle(x):
        found.append(
            "These settings leave a quadratic undetermined in their middle; add cuts there."
        )
    if fit.model.kind == "quadratic":
        possible = estimable_terms(x)
        terms = all_terms(np.flatnonzero(np.ptp(x, axis=0)).tolist())
        if lost := [term_name(t, fit.training.short_names) for t in terms if t not in possible]:
            found.append(
                f"Left out, as the settings cannot tell them from other terms: {', '.join(lost)}."
            )
    return found + dominant


def tables(fit: Fit) -> dict[str, TextTable]:
    found = {
        "kinds": _kinds_table(fit),
        "suspects": _suspects_table(fit),
        "anova": _anova_table(fit),
        "test": _test_table(fit),
    }
    return {name: table for name, table in found.items() if table.rows}


def as_json(fit: Fit) -> dict[str, Any]:
    def error_keys(errors: Errors) -> dict[str, Any]:
        return errors.model_dump(exclude=None if fit.test else {"test_mape_pct"})

    model = fit.model
    result = {"format": 1, "model": model.kind, "rows": model.provenance.rows}
    optional = {
        "band": model.band and model.band.model_dump(),
        "formula": equation(fit),
        "kinds": {kind: error_keys(errors) for kind, errors in fit.compared.items()},
        "skipped": fit.skipped,
        "anova": [asdict(source) for source in _anova(fit)],
        "test_rows": _test_rows(fit),
    }
    always = {"suspect_rows": [asdict(suspect) for suspect in fit.suspects], "notes": notes(fit)}
    present = {key: value for key, value in optional.items() if value}
    return result | error_keys(model.errors) | present | always


def _dominant_setting(fit: Fit) -> list[str]:
    y, settings = fit.training.y, setting_numbers(fit.training.x)
    errors = np.abs(fit.unseen - y)
    sums = np.bincount(settings, errors)
    rest = settings != np.argmax(sums)
    is_slight = errors.max() < 0.05 * y.std()
    if is_slight or sums.max() <= _DOMINANT_SHARE * sums.sum() or rest.mean() < _DOMINANT_SHARE:
        return []
    percent = mape_pct(y[rest], fit.unseen[rest])
    unit = fit.model.output.unit
    error = _percent(percent) if percent else f"{rmse(y[rest], fit.unseen[rest]):.3g} {unit} RMS"
    return [
        "Most of the error in cross-validation is at the setting of line "
        f"{fit.training.lines[np.argmin(rest)]}, which the other settings cannot predict. "
        f"On those it is {error}."
    ]


def _anova(fit: Fit) -> list[VarianceSource]:
    model, samples = fit.model.parameters, fit.training
    if not isinstance(model, Quadratic):
        return []
    return anova(model, samples.x, samples.y, samples.short_names)


def _test_rows(fit: Fit) -> list[dict[str, Any]]:
    if not (test := fit.test):
        return []
    rows = zip(test.lines, test.x, test.y.tolist(), fit.model.predict(test.x).tolist(), strict=True)
    return [
        {"line": line, "measured": y, "predicted": value, "extrapolation": fit.model.outside(x)}
        for line, x, y, value in rows
    ]


def _kinds_table(fit: Fit) -> TextTable:
    rows = [
        [
            f"{kind} (chosen)" if kind == fit.model.kind else kind,
            f"{errors.r2:.4f}",
            _percent(errors.cv_mape_pct),
            f"{errors.cv_rmse:.3g}",
            *([_percent(errors.test_mape_pct)] if fit.test else []),
        ]
        for kind, errors in fit.compared.items()
    ]
    head = ["Kind", "r²", "CV mean error", "CV RMS error", *(["Test error"] if fit.test else [])]
    note = "The model's own figures differ from its row where folds disagree on the best kind."
    return TextTable("Kinds compared", head, rows, note=note)


def _suspects_table(fit: Fit) -> TextTable:
    rows = [
        [str(s.line), *(f"{v:g}" for v in (*s.inputs, s.measured)), f"{s.expected:.4g}", s.reason]
        for s in fit.suspects
    ]
    head = ["Line", *fit.training.short_names, "Measured", "Expected", "Why"]
    note = "These rows are in the fit. Correct or delete any that are wrong, and fit again."
    return TextTable("Suspect rows", head, rows, (len(head) - 1,), note)


def _anova_table(fit: Fit) -> TextTable:
    rows = [
        [
            s.source,
            str(s.df),
            f"{s.sum_of_squares:.5g}",
            "" if s.f is None else f"{s.f:.4g}",
            "" if s.p is None else f"{s.p:.4f}",
        ]
        for s in _anova(fit)
    ]
    return TextTable("Analysis of variance", ["Source", "df", "Sum of squares", "F", "p"], rows)


def _test_table(fit: Fit) -> TextTable:
    rows = [
        [
            str(row["line"]),
            f"{row['measured']:g}",
            f"{row['predicted']:.4g}",
            "; ".join(row["extrapolation"]),
        ]
        for row in sorted(_test_rows(fit), key=lambda row: not row["extrapolation"])
    ]
    return TextTable("Test rows", ["Line", "Measured", "Predicted", "Extrapolation"], rows, (3,))


def _percent(value: float | None) -> str:
    return "none" if value is None else f"{value:.2f} %"
