"""What a flexible load knows of its site."""

from typing import NamedTuple

from ....engine.arrays import Floats


class Surroundings(NamedTuple):
    """The rest of the site, which a flexible load fits itself around."""

    net_kw: Floats  # the loads built so far, less the PV
    cap_kw: float  # the building's import limit, or else its connection; infinite if it has neither
    import_price: Floats | None  # given to a load that `follows_prices`
    export_price: Floats | None
