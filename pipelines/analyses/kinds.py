"""Which analysis a plan, or a run's record, calls for. A new kind is registered here."""

from typing import Any

from ...scenarios.analyses.sizing.searches import Goal
from ...scenarios.planning.plan import Plan
from .analysis import Analysis
from .monte_carlo import MonteCarloAnalysis
from .sizing import SizingAnalysis
from .sweep import SweepAnalysis


def analysis_of(plan: Plan) -> Analysis:
    """What `run` does with a plan."""
    return MonteCarloAnalysis(plan) if plan.study.monte_carlo else SweepAnalysis(plan)


def recorded(record: dict[str, Any]) -> Analysis:
    plan = Plan.from_record(record)
    return SizingAnalysis(plan, Goal(*record["goal"])) if "goal" in record else analysis_of(plan)
