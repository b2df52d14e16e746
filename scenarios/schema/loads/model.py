"""What the keys of every load model share."""

from typing import Any, ClassVar

from ..base import Spec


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
