"""The investment case."""

from typing import Annotated

from .base import Spec
from .numbers import Amount, Rate, between


class Finance(Spec):
    """What the battery costs, and how its savings are valued."""

    years: Annotated[float, between(1, 100, whole=True)]
    """The life of the project."""
    discount_rate: Rate
    """A year."""
    cost_per_kwh: Amount = 0.0
    """The battery's capital cost per kWh of nameplate energy."""
    cost_per_kw: Amount = 0.0
    """The battery's capital cost per kW."""
