"""`self_consumption`: store surplus PV, and spend it on the next shortfall."""

from ..arrays import Floats
from ..site import Site
from .fixed import FixedRequest


class SelfConsumption(FixedRequest):
    def request_kw(self, site: Site) -> Floats:
        return -site.net_kw
