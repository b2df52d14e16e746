"""BDEW's standard load profiles."""

from typing import Annotated, Literal

from ..numbers import Positive, choice
from .model import LoadModel

CODES = {
    "home": "h0",
    "business": "g0",
    "office": "g1",
    "workshop": "g1",
    "evening": "g2",
    "continuous": "g3",
    "shop": "g4",
    "bakery": "g5",
    "weekend": "g6",
    "farm": "l0",
    "dairy": "l1",
    "other_farm": "l2",
}
Kind = Annotated[str, choice(tuple(CODES))]


class Profile(LoadModel):
    """The mean shape of many German customers of one kind. It is smoother than any one of them."""

    key = "profile"
    profile: Kind
    """The kind of customer."""
    annual_kwh: Positive
    """The energy of each calendar year."""
    hemisphere: Literal["north", "south"] = "north"
    """`south` moves the seasons by half a year."""
