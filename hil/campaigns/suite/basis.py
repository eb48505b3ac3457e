"""What a suite's verdict rests on, for its sign-off."""

from collections.abc import Sequence
from typing import Any

from hil.campaigns.suite.fitting.gaps import Gap, find_gaps
from hil.campaigns.suite.fitting.machine import LAG_FACTORS
from hil.campaigns.suite.fitting.subject import Subject
from hil.campaigns.suite.foreign import NOT_OURS


def unguarded(subjects: Sequence[Subject]) -> list[Gap]:
    """Of the first; the others are only the built-in jobs for the cases of other signals."""
    return list(find_gaps(subjects[0]).values())


def full_settings(subjects: Sequence[Subject]) -> dict[str, Any]:
    settings = {}
    for subject in subjects:
        parts = {
            "job": subject.job,
            "profile": subject.written_profile,
            "scenario": subject.scenario,
        }
        for role, part in parts.items():
            if part:
                name = f"{role} {subject.paths[role].name}"
                settings[name] = part.model_dump(mode="json", exclude_none=True)
    return settings


def basis_notes(subject: Subject) -> list[str]:
    stated = "your scenario" if subject.scenario else "the job's [adaptive] table"
    notes = [
        "The job ran as it is written. The standard cuts are fitted to its reference and limits.",
        f"The standard machine's lags are {LAG_FACTORS[0]:g} to {LAG_FACTORS[1]:g} times longer or "
        f"shorter than {stated} states, by seed.",
    ]
    if not subject.is_ours:
        notes[0] = f"{NOT_OURS} The standard cuts are fitted to the job's reference and limits."
    if not subject.scenario:
        notes.append("No cut of yours was tested; give one with --scenario.")
    if subject.is_readdressed:
        notes.append(
            "The profile's signals and timing were tested at the bench's nodes. Its node ids, "
            "scales and security were not: `feedbench-controller check` tests those."
        )
    elif not subject.has_own_profile:
        notes.append("The machine has every signal; give your own profile with --machine.")
    return notes
