"""`grid_limit`: keep the import at the connection's capacity (Nunez Munoz et al., scenario 3).

`request = limit_kw - net`: the battery charges from PV and from the grid up to the limit, and
discharges above it.
"""

from dataclasses import dataclass

from ..arrays import Floats
from ..site import Site
from .fixed import FixedRequest


@dataclass(frozen=True)
class GridLimit(FixedRequest):
    limit_kw: float | None = None  # by default the site's own

    def request_kw(self, site: Site) -> Floats:
        return (site.connection_kw if self.limit_kw is None else self.limit_kw) - site.net_kw
