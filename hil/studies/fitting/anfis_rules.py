"""An ANFIS's sets and rules in words."""

import itertools
import math

from feedcore.models.anfis import Anfis

_SET_NAMES = {
    2: ("low", "high"),
    3: ("low", "medium", "high"),
    4: ("very low", "low", "high", "very high"),
    5: ("very low", "low", "medium", "high", "very high"),
}


def describe_rules(anfis: Anfis, inputs: list[str], output: str) -> list[str]:
    lines, conditions = [], []
    for name, peaks in zip(inputs, anfis.peaks, strict=True):
        if len(peaks) == 1:
            continue
        sets = _SET_NAMES.get(len(peaks)) or [f"level {n + 1}" for n in range(len(peaks))]
        values = map(math.exp, peaks) if anfis.logarithmic else peaks
        places = (f"{label} at {value:.4g}" for label, value in zip(sets, values, strict=True))
        lines.append(f"{name} is fully {', '.join(places)}")
        conditions.append([f"{name} is {label}" for label in sets])
    rules = zip(itertools.product(*conditions), anfis.consequents, strict=True)
    for number, (premise, consequent) in enumerate(rules, start=1):
        when = f"if {' and '.join(premise)} then" if premise else "always"
        formula = _formula(consequent, inputs, logarithmic=anfis.logarithmic)
        lines.append(f"Rule {number}: {when} {output} = {formula}")
    return lines


def _formula(consequent: list[float], inputs: list[str], *, logarithmic: bool) -> str:
    terms, constant = zip(consequent[:-1], inputs, strict=True), consequent[-1]
    if logarithmic:
        return f"e^{constant:.4g}" + "".join(f" * {name}^{power:.4g}" for power, name in terms)
    return f"{constant:.4g}" + "".join(
        f" {'-' if slope < 0 else '+'} {abs(slope):.4g} * {name}" for slope, name in terms
    )
