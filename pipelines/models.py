"""Saying that a stored run was computed by another version of the models."""

from ..catalog.results.runs import Run
from ..engine.version import MODEL_VERSION


def other_model(run: Run) -> str:
    """A clause that says so; empty if the run is of today's version."""
    if run.model_version == MODEL_VERSION:
        return ""
    age = "an older" if run.model_version < MODEL_VERSION else "a newer"
    return (
        f"this run of {run.study} was made by {age} model "
        f"(version {run.model_version}; this is {MODEL_VERSION})"
    )
