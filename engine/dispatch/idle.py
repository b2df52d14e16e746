"""`none`: the battery rests."""

import numpy as np

from ..arrays import Floats
from ..site import Site
from .fixed import FixedRequest


class Idle(FixedRequest):
    def request_kw(self, site: Site) -> Floats:
        return np.zeros(site.clock.steps)
