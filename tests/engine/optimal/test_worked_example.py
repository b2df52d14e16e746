"""The code gives the numbers of the three steps that docs/optimal.md works by hand."""

from pathlib import Path

import numpy as np
import pytest
from numba import njit

from wattsweep.engine.battery import Batteries
from wattsweep.engine.billing.energy import EnergyCharge
from wattsweep.engine.billing.tariff import Tariff
from wattsweep.engine.dispatch.idle import Idle
from wattsweep.engine.dispatch.optimal import Optimal
from wattsweep.engine.optimal.convex.cost_curve import (
    new_book,
    offer_charge,
    offer_discharge,
    open_book,
)
from wattsweep.engine.simulate import simulate, trace
from wattsweep.engine.site import Clock, Site

PAGE = (Path(__file__).resolve().parents[3] / "docs/optimal.md").read_text("utf-8")
SECTION = PAGE.partition("### Three steps by hand")[2].partition("\n#")[0]
ROWS = [line.strip("|").split("|") for line in SECTION.splitlines() if line.startswith("|")][2:]
_, LOAD_KW, BUY, _, QUEUES, POWER_KW = zip(*ROWS, strict=True)


def numbers(texts):
    return np.array([float(text.replace("∞", "inf")) for text in texts])


def test_the_schedule_and_the_bills():
    zeros = np.zeros(3, np.int64)
    clock = Clock(1.0, zeros, zeros, np.arange(3) * 60, zeros == 0)
    site = Site(clock, numbers(LOAD_KW), np.zeros(3))
    tariff = Tariff(clock, (EnergyCharge("energy", numbers(BUY)),))
    battery = Batteries.of(6, 5, charge_efficiency=0.8)

    steps = trace(site, tariff, battery, Optimal())
    assert steps.charge_kw - steps.discharge_kw == pytest.approx(numbers(POWER_KW))
    idle, best = (simulate(site, tariff, battery, each) for each in (Idle(), Optimal()))
    assert (best.method, best.exact) == (["piecewise_linear"], [True])
    assert f"from {idle.bill.total[0]:.2f} to {best.bill.total[0]:.2f}" in SECTION


@njit
def queue_after(book, load_kw, buy):
    at = open_book(book, 0.0, 6.0)
    for step in range(len(buy)):
        at = offer_discharge(book, at, step, buy[step], load_kw[step])
        at = offer_charge(book, at, step, buy[step] / 0.8, 5 * 0.8)
    return at.first, at.last


@pytest.mark.parametrize("steps", [1, 2, 3])
def test_the_queue_after_each_step(steps):
    book = new_book(2 * steps)
    first, last = queue_after(book, numbers(LOAD_KW[:steps]), numbers(BUY[:steps]))
    queue = book.queue[first : last + 1]
    lots = book.lots[queue["lot"]]
    kwh = lots["end"] - lots["taken"]
    written = [numbers(lot.split(" at ")) for lot in QUEUES[steps - 1].split(";")]
    np.testing.assert_allclose(np.column_stack([kwh, queue["slope"]])[kwh > 0], written)
