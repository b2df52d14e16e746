"""What a full tariff costs beside a simple one."""

from functools import partial
from pathlib import Path

from wattsweep.engine.billing.tariff import Tariff
from wattsweep.engine.dispatch.self_consumption import SelfConsumption
from wattsweep.engine.simulate import simulate

from .measure import Result, Side, best_of, cpu_seconds
from .office import full_tariff, office, sweep, urdb_tariff


def urdb(name: str, data: Path) -> Result:
    site, many = office(data), sweep(64)
    full, simple = urdb_tariff(data, name), full_tariff(site.clock)

    def seconds(tariff: Tariff) -> float:
        work = lambda: simulate(site, tariff, many, SelfConsumption()).bill.total  # noqa: E731
        return cpu_seconds(work) / len(many)

    ours, peer = best_of(partial(seconds, full), partial(seconds, simple))
    return Result(
        Side("wattsweep", f"self_consumption and the bill on {name}", ours),
        Side("simple tariff", "the same on two bands, an export price and a demand charge", peer),
        1 / 3,
        f"{len(full.charges)} charges over {len(full.meter.month)} buckets",
    )


CASES = {
    "urdb": partial(urdb, "sce_tou-8_option_d.json"),
    "urdb_net_metering": partial(urdb, "sdge_al-tou.json"),
}
