"""Surface roughness from a process signal, and the signal that gives a wanted roughness."""

import math
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from feedcore.bounds import greater, lesser
from feedcore.config import Positive, Section, default_kind, key_error
from feedcore.models.end_milling import Equations
from feedcore.signals import SignalName

# Čuš and Župerl 2015, eq. 4, highest power first. It rises only within this range of Ra.
_REFERENCE_POLYNOMIAL = (-279.26, 2946.9, -12032.0, 23636.0, -22062.0, 8250.8)
_POLYNOMIAL_RANGE_UM = (1.13, 3.03)
# Keeps a wildly overloaded cut finite; such a value is far outside any valid range.
_MAX_EXPONENT = 20.0
# Čuš and Župerl 2008: a straight line through the settled force and Ra of Table 2.
_END_MILLING_UM_PER_N, _END_MILLING_ZERO_N = 0.025435, 146.52
# Assumed. The line falls below zero, and their eq. 5 has a pole at 293 N.
_END_MILLING_LEAST_UM, _END_MILLING_PRINTED_TOP_N = 0.1, 280.0


class OutsideRangeError(ValueError):
    """A model was asked about a value for which it does not hold."""


class ExponentialRoughness(Section):
    """Ra = scale · exp(rate · force). Defaults: Čuš and Župerl 2015, eq. 5, Ck45 turning."""

    signal: ClassVar[SignalName] = "force"

    kind: Literal["exponential"] = "exponential"
    scale_um: Positive = 0.2401
    rate_per_n: Positive = 0.0034
    valid_from_um: Positive = 0.95
    valid_to_um: Positive = 3.1
    reference: Literal["inverse", "polynomial"] = "inverse"

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        if not self.scale_um < self.valid_from_um < self.valid_to_um:
            raise key_error("valid_from_um", "expected a value between scale_um and valid_to_um")
        return self

    def ra_um(self, force_n: float) -> float:
        return self.scale_um * math.exp(lesser(self.rate_per_n * force_n, _MAX_EXPONENT))

    def signal_for(self, ra_um: float) -> float:
        """The reference force for a target Ra."""
        _require_within(ra_um, self.valid_from_um, self.valid_to_um, "the model")
        if self.reference == "inverse":
            return math.log(ra_um / self.scale_um) / self.rate_per_n
        _require_within(ra_um, *_POLYNOMIAL_RANGE_UM, "the reference polynomial")
        force_n = 0.0
        for coefficient in _REFERENCE_POLYNOMIAL:
            force_n = force_n * ra_um + coefficient
        return force_n


class PowerRoughness(Section):
    """Ra = a known Ra · (chip size / its chip size)^exponent.

    Eq. 4 of Župerl and Čuš 2015, whose exponents are unpublished; those of the cutting conditions
    are taken as 0. `ra_um` is the paper's block B2 and `signal_for` its block B1.
    """

    signal: ClassVar[SignalName] = "chip_size"

    kind: Literal["power"] = "power"
    at_chip_size_mm2: Positive = 3.1
    at_ra_um: Positive = 1.8
    exponent: Annotated[float, Field(ge=0.05, le=5)] = 0.5
    valid_from_um: Positive = 1.3
    valid_to_um: Positive = 2.2

    def ra_um(self, chip_size_mm2: float) -> float:
        return self.at_ra_um * math.pow(
            greater(0.0, chip_size_mm2) / self.at_chip_size_mm2, self.exponent
        )

    def signal_for(self, ra_um: float) -> float:
        _require_within(ra_um, self.valid_from_um, self.valid_to_um, "the model")
        return self.at_chip_size_mm2 * math.pow(ra_um / self.at_ra_um, 1 / self.exponent)


class EndMillingRoughness(Section):
    """Čuš and Župerl 2008: `ra_um` is their model K5, and `signal_for` its inverse, K1."""

    signal: ClassVar[SignalName] = "force"

    kind: Literal["end_milling"] = "end_milling"
    equations: Equations = "refitted"
    valid_from_um: Annotated[float, Field(ge=_END_MILLING_LEAST_UM)] = 0.38
    valid_to_um: Positive = 1.52

    def ra_um(self, force_n: float) -> float:
        if self.equations == "printed":
            return 0.0254 * (593 / (293 - lesser(force_n, _END_MILLING_PRINTED_TOP_N))) ** 2
        ra_um = _END_MILLING_UM_PER_N * (force_n - _END_MILLING_ZERO_N)
        return greater(_END_MILLING_LEAST_UM, ra_um)

    def signal_for(self, ra_um: float) -> float:
        _require_within(ra_um, self.valid_from_um, self.valid_to_um, "the model")
        if self.equations == "printed":
            return 293 - 593 / math.sqrt(39.37 * ra_um)
        return _END_MILLING_ZERO_N + ra_um / _END_MILLING_UM_PER_N


RoughnessModel = Annotated[
    ExponentialRoughness | PowerRoughness | EndMillingRoughness,
    Field(discriminator="kind"),
    default_kind("exponential"),
]


def _require_within(ra_um: float, low_um: float, high_um: float, what: str) -> None:
    if not low_um <= ra_um <= high_um:
        raise OutsideRangeError(
            f"expected {low_um:g} to {high_um:g} µm, where {what} holds, got {ra_um:g}"
        )
