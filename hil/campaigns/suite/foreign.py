"""A controller of another make is judged on its behaviour, not on the features of our job."""

from controller.core.job import Job

_FEATURES = ("chip_limit", "finish", "teach", "learn")
NOT_OURS = (
    "The controller is not ours, so it was asked for none of our job's features: no entry or exit "
    "feed, feed ceiling, teach-in, learning or wear warning."
)


def plain_job(job: Job) -> Job:
    """What is left is what task.json can say."""
    override = job.override.model_copy(update={"entry_pct": None, "exit_pct": None})
    features = dict.fromkeys(name for name in _FEATURES if name in Job.model_fields)
    return job.model_copy(update={"override": override, **features})


def explain_skip(reason: str) -> str:
    """A feature that the plain job lacks may well stand in the user's."""
    feature = reason.removeprefix("the job has no ")
    return reason if feature == reason else f"{feature} is a feature of our own controller"
