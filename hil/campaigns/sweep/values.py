"""The text after `KEY=`: a list, a range or a distribution."""

import math
import random
import re
from statistics import NormalDist

from feedcore.config import suggest
from feedcore.errors import InputError
from hil.campaigns.sweep.keys import Key

Value = bool | int | float | str | None
"""None takes the key out of its file."""

MAX_POINTS = 10_000
UNSET = "unset"

_RANGES = {"linear": "FROM:TO:COUNT", "log": "FROM:TO:COUNT"}
_DRAWS = {"uniform": "LOW:HIGH", "log-uniform": "LOW:HIGH", "normal": "MEAN:SD", "choice": "A,B"}
_FORMS = _RANGES | _DRAWS
_DIGITS = 6
_LARGEST = 1e15


def form_of(text: str) -> str:
    name, colon, _ = text.partition(":")
    return name if colon and name in _FORMS else "list"


def is_drawn(text: str) -> bool:
    return form_of(text) in _DRAWS


def show(value: Value) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.15g}"
    return UNSET if value is None else str(value)


def grid_values(text: str, key: Key) -> list[Value]:
    form = form_of(text)
    if form == "list":
        return _listed(text, key)
    first, last, count = _arguments(text, key)
    if count != int(count) or not 2 <= count <= MAX_POINTS:
        raise InputError(f"expected a COUNT from 2 to {MAX_POINTS}, got {show(count)}")
    if first == last:
        raise InputError("expected FROM and TO to differ")
    between = [_along(form, first, last, i / (count - 1), key) for i in range(int(count))]
    # Whole numbers can round to the same one.
    return list(dict.fromkeys(between))


def drawn_values(text: str, key: Key, count: int, seed: int) -> list[Value]:
    """Each key has a stream of its own, so more keys or samples leave earlier draws alone."""
    stream = random.Random(f"{seed} {key.place}")
    # random() is the one method that Python keeps the same between releases.
    shares = [stream.random() or 0.5 for _ in range(count)]
    form = form_of(text)
    if form == "choice":
        choices = _listed(text.partition(":")[2], key)
        return [choices[int(share * len(choices))] for share in shares]
    if form == "normal":
        mean, deviation = _arguments(text, key)
        if deviation <= 0:
            raise InputError(f"expected an SD above 0, got {show(deviation)}")
        normal = NormalDist(mean, deviation)
        return [_tidy(normal.inv_cdf(share), deviation, key) for share in shares]
    low, high = _arguments(text, key)
    if low >= high:
        raise InputError("expected LOW to be below HIGH")
    if form == "uniform" and float not in key.types:
        # Rounding would give each end half a share.
        return [int(low) + int(share * (high - low + 1)) for share in shares]
    return [_along(form, low, high, share, key) for share in shares]


def _along(form: str, first: float, last: float, share: float, key: Key) -> int | float:
    span = abs(last - first)
    if form.startswith("log"):
        if min(first, last) <= 0:
            raise InputError(f"expected both ends above 0 for {form}")
        number = math.exp(math.log(first) * (1 - share) + math.log(last) * share)
        span = min(span, number)
    else:
        number = first + (last - first) * share
    if share in (0, 1) and float in key.types:
        return last if share else first
    return _tidy(number, span, key)


def _tidy(number: float, scale: float, key: Key) -> int | float:
    """Short enough to read and to type; the run uses exactly what is shown."""
    if float not in key.types:
        return round(number)
    return round(number, _DIGITS - 1 - math.floor(math.log10(scale))) + 0.0


def _arguments(text: str, key: Key) -> list[float]:
    form, *parts = text.split(":")
    if not key.types & {int, float}:
        raise InputError(f"{form} needs a key that holds a number; expected {_expected(key)}")
    numbers = [number for part in parts if (number := _number(part)) is not None]
    if not len(numbers) == len(parts) == _FORMS[form].count(":") + 1:
        raise InputError(f"expected {form}:{_FORMS[form]} with numbers, got {text!r}")
    if float not in key.types and form != "normal" and any(n % 1 for n in numbers[:2]):
        raise InputError(f"expected whole numbers at both ends, got {text!r}")
    return numbers


def _listed(text: str, key: Key) -> list[Value]:
    values: list[Value] = []
    for word in map(str.strip, text.split(",")):
        run = re.fullmatch(r"(-?\d{1,15})\.\.(-?\d{1,15})", word)
        if run and key.types & {int, float}:
            first, last = map(int, run.groups())
            if not 0 <= last - first < MAX_POINTS - len(values):
                raise InputError(f"expected a rising run of at most {MAX_POINTS}, got {word}")
            values += [_value(str(number), key) for number in range(first, last + 1)]
        else:
            values.append(_value(word, key))
    seen = set()
    for value in map(show, values):
        if value in seen:
            raise InputError(f"{value} is listed twice; commas part values, and decimals take a .")
        seen.add(value)
    return values


def _value(word: str, key: Key) -> Value:
    if word in key.words:
        return word
    if word == UNSET and isinstance(key.place[-1], str):
        return None
    if bool in key.types and word.lower() in ("true", "false"):
        return word.lower() == "true"
    if (number := _number(word)) is not None:
        # A key that takes both, as in [parameters], gets what was written.
        if int in key.types and (word.lstrip("+-").isdigit() or float not in key.types):
            if number.is_integer():
                return int(number)
        elif float in key.types:
            return number
    if str in key.types and word and word.isprintable():
        return word
    if key.words and not key.types:
        raise InputError(f"got {word!r}; {suggest(word, list(key.words))}")
    if key.types & {int, float} and re.search(r"[:(]|\.\.", word):
        name = re.split(r"[:(]", word)[0]
        if name in _FORMS:
            raise InputError(f"expected {name}:{_FORMS[name]} on its own, got {word!r}")
        raise InputError(f"got {word!r}; {suggest(name, list(_FORMS))}, a list, or 1..20")
    raise InputError(f"expected {_expected(key)}, got {word!r}")


def _number(word: str) -> float | None:
    try:
        number = float(word)
    except ValueError:
        return None
    return number + 0.0 if abs(number) <= _LARGEST else None


def _expected(key: Key) -> str:
    names = {float: "a number", int: "a whole number", bool: "true or false", str: "text"}
    return " or ".join([*(name for kind, name in names.items() if kind in key.types), *key.words])
