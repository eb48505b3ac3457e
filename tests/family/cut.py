"""What a kind of cut gives: a part program with its stock and tools."""

import math
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Cut:
    blocks: list[str]
    stock: dict
    tools: list[dict]
    material: str
    top_rpm: float
    is_lathe: bool = False
    sensors: tuple[str, ...] = ("mean", "peak", "raw", "meter", "meter")
    """One is drawn: a force, by what it shows of a turn, or the spindle's load meter."""
    flaw: str | None = None
    """Of the sensor: "offset", "drift" or "silent", which reads exactly 0 in air."""
    motion: dict = field(default_factory=dict)

    @property
    def text(self):
        modes = "G21 G18 G40 G99" if self.is_lathe else "G21 G17 G40 G80 G90 G94"
        return "\n".join(["%", modes, *self.blocks, "M5", "M30", "%", ""])


def block(code, **words):
    return " ".join([code, *(f"{letter.upper()}{value:.4f}" for letter, value in words.items())])


def rapid(**words):
    return block("G0", **words)


def line(**words):
    return block("G1", **words)


def log_uniform(draw, low, high):
    return math.exp(draw.uniform(math.log(low), math.log(high)))
