"""What a load model provides."""

from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

from ...engine.arrays import Floats
from ..schema.base import Spec

if TYPE_CHECKING:
    from ..inputs import Inputs


class Surroundings(NamedTuple):
    """The rest of the site, which a flexible load fits itself around."""

    net_kw: Floats  # the loads built so far, less the PV
    cap_kw: float  # the building's import limit, or else its connection; infinite if it has neither
    import_price: Floats | None  # given to a load that `follows_prices`
    export_price: Floats | None


class LoadModel(Spec):
    """A load that is worked out, and not measured. Results that use one say so."""

    key: ClassVar[str]

    def as_written(self, keys: dict[str, Any]) -> Any:
        return {"model": self.key} | keys

    @property
    def flexible(self) -> bool:
        """If true it is built after the site's other loads, and for each site anew."""
        return False

    @property
    def follows_prices(self) -> bool:
        """If true it is built for each tariff anew."""
        return False

    def load_kw(self, inputs: "Inputs", around: Surroundings | None) -> tuple[Floats, list[str]]:
        """The load on `inputs.calendar`, and notes on it. Only a flexible load gets `around`."""
        raise NotImplementedError
