"""The flows' entry points. Registered deployments name this module, so it must stay."""

from .orchestration.flows import ingest_flow, scheduled_flow, study_flow

__all__ = ["ingest_flow", "scheduled_flow", "study_flow"]
