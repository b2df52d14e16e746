"""`time_of_use`: charge in one set of hours, and serve the load in another."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Flags, Floats
from ..site import Site
from .fixed import FixedRequest


@dataclass(frozen=True, eq=False)
class TimeOfUse(FixedRequest):
    """Charges at full power in `charge`, and stores surplus PV at any other time.

    request = -net in `discharge`, or all that it can give with `export`
              all that it can take in `charge`
              max(-net, 0) otherwise
    """

    charge: Flags
    discharge: Flags
    export: bool = False

    def request_kw(self, site: Site) -> Floats:
        surplus = -site.net_kw
        request = np.where(self.charge, np.inf, np.maximum(surplus, 0.0))
        return np.where(self.discharge, -np.inf if self.export else surplus, request)
