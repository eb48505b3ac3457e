"""The file of a profile model: the training profiles and what was tuned on them, as JSON."""

import json
from functools import cached_property
from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from feedcore.config import Document, NonNegative, Section, key_error, validate
from feedcore.errors import InputError
from feedcore.files.text import read_text
from hil.studies.surface.aligned import AlignedModel
from hil.studies.surface.cuts import MAX_CUTS, POINTS, Setting, TrialCut, Value
from hil.studies.surface.filtering import USUAL_SECTIONS
from hil.studies.surface.spectrum_network import SpectrumNetwork
from hil.studies.surface.trace import Array

MAX_FILE_BYTES = 16 * 2**20
MIN_SETTINGS = 6
LEAST_POINTS_PER_MARK = 4
METHODS = ("aligned", "paper", "paper-ra")


class Spread(Section):
    depth_mm: Value
    spread: Value


class ProfileErrors(Section):
    """Mean errors. A spacing's is None where some profile had no whole element."""

    ra_pct: NonNegative
    rz_pct: NonNegative
    rsm_pct: NonNegative | None
    rms_um: NonNegative
    """Point by point."""


class ProfileModel(Document):
    kind: Literal["profile"]
    table: str
    synthetic: bool
    cutoff_mm: Value
    sections: Annotated[int, Field(ge=1, le=USUAL_SECTIONS)]
    spreads: dict[str, Annotated[list[Spread], Field(min_length=1)]]
    cv_errors: dict[str, ProfileErrors]
    cuts: Annotated[list[TrialCut], Field(min_length=MIN_SETTINGS, max_length=MAX_CUTS)]

    @model_validator(mode="after")
    def _check_parts(self) -> Self:
        for key, expected in (("spreads", METHODS[1:]), ("cv_errors", METHODS)):
            if set(getattr(self, key)) != set(expected):
                raise key_error(key, f"expected the keys {', '.join(expected)}")
        if len({tuple(cut.setting.model_dump(exclude_none=True)) for cut in self.cuts}) > 1:
            raise key_error("cuts", "expected the same keys in every setting")
        return self

    @property
    def step_mm(self) -> float:
        return self.sections * self.cutoff_mm / POINTS

    @cached_property
    def _aligned(self) -> AlignedModel:
        return AlignedModel(self.cuts, self.step_mm)

    def predict(self, setting: Setting, method: str, seed: int = 0) -> Array:
        """For a setting that `complete` has passed."""
        if method == "aligned":
            return self._aligned.predict(setting, seed)
        return predict_by_paper(SpectrumNetwork(self.cuts), self.spreads[method], setting)

    def complete(self, setting: Setting) -> Setting:
        """With the tool filled in where all cuts had the same one."""
        check_feed(setting, self.step_mm, self.sections)
        tool = {}
        for field, words in (("nose_radius_mm", "nose radius"), ("material", "tool material")):
            known = sorted({getattr(cut.setting, field) for cut in self.cuts})
            given, choices = getattr(setting, field), ", ".join(map(str, known))
            if given is not None and known == [None]:
                raise InputError(f"the model was trained without a {words}; leave it out")
            if given is None and len(known) > 1:
                raise InputError(f"the model needs a {words}; it was trained on {choices}")
            if field == "material" and given not in (None, *known):
                raise InputError(f"the model knows no {words} {given!r}, only {choices}")
            tool[field] = known[0] if given is None else given
        return setting.model_copy(update=tool)

    def outside(self, setting: Setting) -> list[str]:
        """A phrase for each value beyond the training cuts."""
        phrases = []
        for name, value in setting.numbers().items():
            known = [cut.setting.numbers()[name] for cut in self.cuts]
            if not min(known) <= value <= max(known):
                phrases.append(f"{name} = {value:g} is outside {min(known):g} to {max(known):g}")
        return phrases


def check_feed(setting: Setting, step_mm: float, sections: int) -> None:
    low_mm, high_mm = LEAST_POINTS_PER_MARK * step_mm, POINTS * step_mm / sections
    if not low_mm <= setting.feed_mm_rev <= high_mm:
        raise InputError(
            f"a feed of {setting.feed_mm_rev:g} mm/rev leaves marks that this cut-off cannot "
            f"show; expected {low_mm:.3g} to {high_mm:.3g}, or train with another --cutoff-mm"
        )


def predict_by_paper(network: SpectrumNetwork, spreads: list[Spread], setting: Setting) -> Array:
    depths_mm, values = np.transpose(sorted((entry.depth_mm, entry.spread) for entry in spreads))
    heights: Array = network.predict([setting], np.interp(setting.depth_mm, depths_mm, values))[0]
    return heights


def load_profile_model(path: Path) -> ProfileModel:
    try:
        data = json.loads(read_text(path, MAX_FILE_BYTES))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid JSON: {error}") from None
    if not isinstance(data, dict) or data.get("kind") != "profile":
        raise InputError(f"{path}: expected a model from `feedbench profile train --save`")
    return validate(ProfileModel, data, path)
