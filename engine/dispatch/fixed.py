"""The base of rules whose request depends on the site alone, and not on the battery."""

from collections.abc import Iterator

from ..arrays import Floats
from ..battery import Batteries, Battery
from ..billing.tariff import Tariff
from ..jit import inline
from ..lanes import Lanes, spread
from ..loop import LoopArrays, loop_kernel, step_through
from ..site import Site
from ..strategy import KernelCall


@inline
def _want(request_kw: Floats, t: int, net_kw: float, battery: Battery, stored: Lanes) -> Lanes:
    return spread(request_kw[t])


@loop_kernel
def follow_request(request_kw: Floats, arrays: LoopArrays) -> None:
    step_through(_want, request_kw, arrays)


class FixedRequest:
    def request_kw(self, site: Site) -> Floats:
        """The power wanted at each step. Charging is positive; infinity means all it can."""
        raise NotImplementedError

    def prepare(self, site: Site, tariff: Tariff, batteries: Batteries) -> Iterator[KernelCall]:
        yield KernelCall(follow_request, self.request_kw(site), batteries)

    def step_ns(self, site: Site, tariff: Tariff) -> float:
        return 1.0
