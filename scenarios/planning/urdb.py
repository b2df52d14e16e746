"""Turn a record of OpenEI's Utility Rate Database into a tariff's own keys."""

import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ...engine.arrays import Ints
from ..errors import StudyError
from ..schema.windows import MONTHS

# Fields that describe a tariff, or who may take it, and leave one meter's bill as it is.
_DESCRIPTIVE = frozenset(
    """label uri name utility eiaid sector servicetype country source sourceparent sourcereference
    description approved is_default startdate enddate supersedes supercedes revisions latest_update
    peakkwcapacitymin peakkwcapacitymax peakkwcapacityhistory peakkwhusagemin peakkwhusagemax
    peakkwhusagehistory mindemand maxdemand servicemax voltageminimum voltagemaximum voltagecategory
    phasewiring demandunits fixedchargeeaaddl basicinformationcomments energycomments demandcomments
    """.split()  # noqa: SIM905
)
_ENERGY_LIMITS = {
    "kwh": "up_to_kwh",
    "kwh daily": "up_to_kwh_per_day",
    "kwh/kw": "up_to_kwh_per_kw",
}
_PER = {"$/day": "per_day", "$/month": "per_month", "$/year": "per_year"}
_KW_PER_HP = 0.7457


class _InvalidError(Exception):
    pass


def read_urdb(path: Path) -> tuple[dict[str, Any], list[str]]:
    """The tariff as a study would give it, and notes on what is assumed or left out."""
    try:
        record = _Record(_unwrap(path.read_bytes()))
        return record.tariff(), [f"{path.name}: {note}" for note in record.notes]
    except OSError as error:
        raise StudyError(f"cannot read {path}: {error.strerror}.") from None
    except _InvalidError as error:
        raise StudyError(f"{path} is not a valid URDB record: {error}") from None


def _unwrap(found: Any) -> dict[str, Any]:
    for _ in range(6):
        if isinstance(found, bytes | str):
            try:
                found = json.loads(found)
            except UnicodeDecodeError as error:  # only its descriptions can be in another encoding
                found = error.object.decode("latin-1")
            except (ValueError, RecursionError) as error:
                raise _InvalidError(f"it is not JSON ({error}).") from None
        elif isinstance(found, list):
            if len(found) != 1:
                raise _InvalidError(f"it holds {len(found)} records. Keep exactly one.")
            found = found[0]
        elif isinstance(found, dict):
            if "items" not in found:
                return {key.lower(): value for key, value in found.items()}
            found = found["items"]
    raise _InvalidError("it holds no record.")


def _number(value: Any, what: str) -> float:
    try:
        number = float(0 if value is None else value)
    except (TypeError, ValueError):
        number = math.nan
    if not math.isfinite(number):
        raise _InvalidError(f"{what} is {value!r}, not a number.")
    return number


def _price(tier: dict[str, Any], what: str) -> float:
    return _number(tier.get("rate"), f"a rate in {what}") + _number(
        tier.get("adj"), f"an adj in {what}"
    )


def _windows(flags: np.ndarray) -> list[dict[str, Any]]:
    """From [weekday or weekend, month, hour] to as few windows as months allow."""
    months: dict[tuple[str, tuple[str, ...]], list[str]] = {}
    for days, by_month in zip(("weekdays", "weekends"), flags, strict=True):
        for month, hours in zip(MONTHS, by_month, strict=True):
            edges = np.flatnonzero(np.diff(hours, prepend=False, append=False))
            spans = tuple(f"{a:02}:00-{b:02}:00" for a, b in edges.reshape(-1, 2))
            if spans:
                months.setdefault((days, spans), []).append(month)
    return [{"days": d, "hours": list(h), "months": names} for (d, h), names in months.items()]


def _says_something(value: Any) -> bool:
    if isinstance(value, dict | list):
        return any(map(_says_something, value.values() if isinstance(value, dict) else value))
    return bool(value)


class _Record:
    """Each field is taken out as it is used, so that those left over can be named."""

    def __init__(self, fields: dict[str, Any]) -> None:
        self.fields = fields
        self.notes: list[str] = []
        self.country = fields.get("country", "USA")

    def take(self, *names: str) -> Any:
        found = [self.fields.pop(name, None) for name in names]
        return next((value for value in found if value is not None), None)

    def tariff(self) -> dict[str, Any]:
        charges = dict([*self.energy(), *self.demand(), *self.fixed()])
        tariff: dict[str, Any] = {"charges": charges}
        if self.country in ("USA", "US"):
            tariff["currency"] = "USD"
        else:
            self.notes.append(
                f"its country is {self.country}; prices are taken as the study's currency"
            )
        if minutes := _number(self.take("demandwindow"), "demandwindow"):
            tariff["demand_interval"] = f"{minutes:g}min"
        self.notes += [
            f"`{name}` is not modelled, and is left out of the bill"
            for name, value in self.fields.items()
            if name not in _DESCRIPTIVE and _says_something(value)
        ]
        return tariff

    def periods(
        self, structure: str, *schedules: str
    ) -> Iterator[tuple[int, list[dict[str, Any]], list[dict[str, Any]]]]:
        """Each period in use, with its tiers and its windows."""
        periods = self.take(structure)
        if not periods:
            self.take(*schedules)
            return
        if not isinstance(periods, list) or not all(
            tiers and isinstance(tiers, list) and all(isinstance(tier, dict) for tier in tiers)
            for tiers in periods
        ):
            raise _InvalidError(f"{structure} must be a list of periods, each a list of tiers.")
        shape = (12, 24) if len(schedules) == 2 else (12,)
        tables = [self.schedule(name, shape, structure, len(periods)) for name in schedules]
        table = np.broadcast_to(np.reshape(tables, (len(tables), 12, -1)), (2, 12, 24))
        for period in np.unique(table).tolist():
            tiers = periods[period]
            if any(tier.get("max") is None for tier in tiers[:-1]):
                raise _InvalidError(f"a tier of period {period} in {structure} has no max.")
            if 0 < _number(tiers[-1].get("max"), f"a max in {structure}") < 1e9:
                self.notes.append(f"the last tier in {structure} is continued past its max")
            if any(tier.get("rate") is None for tier in tiers):
                self.notes.append(
                    f"a tier of period {period} in {structure} has no rate: 0 is used"
                )
            for key in {key for tier in tiers for key in tier if tier[key]}:
                if key not in ("rate", "adj", "max", "unit", "sell"):
                    self.notes.append(f"`{key}` in {structure} is not modelled")
            yield period, tiers, _windows(table == period)

    def schedule(self, name: str, shape: tuple[int, ...], structure: str, periods: int) -> Ints:
        try:
            table = np.array(self.take(name), float)
        except (TypeError, ValueError):
            table = np.zeros(0)
        if table.shape != shape:
            size = " by ".join(map(str, shape))
            raise _InvalidError(f"{structure} needs {name}, a table of {size} period numbers.")
        if unknown := set(table.ravel().tolist()) - set(range(periods)):
            raise _InvalidError(
                f"{name} names period {min(unknown):g}, but {structure} has only "
                f"{periods} (numbered from 0). Correct one of them."
            )
        return table.astype(np.int64)

    def energy(self) -> Iterator[tuple[str, Any]]:
        name = "energyratestructure"
        periods = list(self.periods(name, "energyweekdayschedule", "energyweekendschedule"))
        if not periods:
            raise _InvalidError(f"it has no {name}. Download it from the API with detail=full.")
        bands, sold = [], []
        for period, tiers, windows in periods:
            sold += [w | {"price": _number(tiers[0].get("sell"), "a sell rate")} for w in windows]
            if len({tier.get("sell") or 0 for tier in tiers}) > 1:
                self.notes.append("`sell` differs between tiers; the first tier's is used")
            if len(tiers) == 1:
                bands += [window | {"price": _price(tiers[0], name)} for window in windows]
                continue
            blocks = [{"price": _price(tier, name)} for tier in tiers]
            for block, tier in zip(blocks[:-1], tiers, strict=False):
                unit = str(tier.get("unit") or tiers[0].get("unit") or "kWh")
                if unit.lower() not in _ENERGY_LIMITS:
                    raise _InvalidError(
                        f"tiers in {unit!r} are not supported. Write them as charges."
                    )
                block[_ENERGY_LIMITS[unit.lower()]] = _number(tier["max"], f"a max in {name}")
            charge = {"type": "tiered_energy", "tiers": blocks, "when": windows, "shared": True}
            yield f"energy_{period}", charge
        if bands:
            yield "energy", {"type": "energy", "price": {"bands": bands, "otherwise": 0}}
        if _says_something(fuel := self.take("fueladjustmentsmonthly")):
            prices = self.by_month(fuel, "fueladjustmentsmonthly")
            bands = [{"months": m, "price": price} for m, price in zip(MONTHS, prices, strict=True)]
            yield "fuel_adjustment", {"type": "energy", "price": {"bands": bands}}
        yield from self.export(sold)

    def export(self, sold: list[dict[str, Any]]) -> Iterator[tuple[str, Any]]:
        rule, older = self.take("dgrules"), self.take("usenetmetering")
        paid = any(band["price"] for band in sold)
        if rule == "Net Metering" or (rule is None and older in (True, "true")):
            self.notes.append(
                "net metering is taken to carry kWh to December and pay nothing for a surplus"
                + ", so `sell` is not used" * paid
            )
            yield "export", {"type": "net_metering"}
            return
        if rule not in (None, "Net Billing Instantaneous"):
            self.notes.append(
                f"`dgrules` is {rule!r}, which is modelled as net billing at each step"
            )
        if paid:
            yield "export", {"type": "export", "price": {"bands": sold}}
        else:
            self.notes.append("it gives no price for exports")

    def by_month(self, values: Any, what: str) -> list[float]:
        if not isinstance(values, list) or len(values) != 12:
            raise _InvalidError(f"{what} must be a list of 12 values.")
        return [_number(value, f"a value of {what}") for value in values]

    def demand(self) -> Iterator[tuple[str, Any]]:
        flat = "flat_demand", "flatdemandstructure", ("flatdemandmonths",), "flatdemandunit"
        schedules = "demandweekdayschedule", "demandweekendschedule"
        timed = "tou_demand", "demandratestructure", schedules, "demandrateunit"
        for name, structure, schedules, unit_field in (flat, timed):
            unit = self.take(unit_field, f"{unit_field}s")
            # Periods with the same prices are still separate peaks, unless they are whole months.
            found: dict[Any, dict[str, Any]] = {}
            for period, tiers, windows in self.periods(structure, *schedules):
                blocks = self.demand_tiers(
                    tiers, structure, str(unit or tiers[0].get("unit") or "kW")
                )
                if any(block["price"] for block in blocks):
                    key = repr(blocks) if name == "flat_demand" else period
                    charge = {"type": "demand", "tiers": blocks, "when": [], "period": period}
                    found.setdefault(key, charge)["when"] += windows
            ratchets = self.ratchets() if found and name == "flat_demand" else []
            for charge in found.values():
                period = charge.pop("period")
                charge["ratchet"] = ratchets or None
                yield name if len(found) == 1 else f"{name}_{period}", charge

    def demand_tiers(self, tiers: list[dict[str, Any]], structure: str, unit: str) -> list[Any]:
        if unit.lower() not in ("kw", "kva", "hp"):
            raise _InvalidError(f"demand in {unit!r} is not supported. Write it as a charge.")
        if unit.lower() == "kva":
            self.notes.append(f"{structure} is in kVA; a power factor of 1 is assumed")
        kw = _KW_PER_HP if unit.lower() == "hp" else 1.0
        blocks = [{"price": _price(tier, structure) / kw} for tier in tiers]
        for block, tier in zip(blocks[:-1], tiers, strict=False):
            block["up_to_kw"] = _number(tier["max"], f"a max in {structure}") * kw
        return blocks

    def ratchets(self) -> list[dict[str, Any]]:
        def share(value: float) -> float:
            return value / 100 if value > 1 else value  # records hold both 0.35 and 50

        ratchets = []
        if percent := _number(self.take("lookbackpercent"), "lookbackpercent"):
            flags = self.by_month(self.take("lookbackmonths") or [0] * 12, "lookbackmonths")
            months = [month for month, counts in zip(MONTHS, flags, strict=True) if counts]
            span = _number(self.take("lookbackrange"), "lookbackrange")
            when = {"months": months or "all"}
            ratchets.append({"share": share(percent), "lookback_months": span or 11, "when": when})
        if _says_something(older := self.take("demandratchetpercentage")):
            shares = self.by_month(older, "demandratchetpercentage")
            for each in sorted(set(shares) - {0}):
                months = [month for month, own in zip(MONTHS, shares, strict=True) if own == each]
                ratchets.append({"share": share(each), "when": {"months": months}})
            if len(set(shares)) > 1:
                self.notes.append(
                    "`demandratchetpercentage` is read as the months that set the ratchet"
                )
        return ratchets

    def fixed(self) -> Iterator[tuple[str, Any]]:
        for name, kind, field, unit in (
            ("standing", "standing", "fixedchargefirstmeter", self.take("fixedchargeunits")),
            ("standing", "standing", "fixedmonthlycharge", None),
            ("minimum", "minimum", "mincharge", self.take("minchargeunits")),
            ("minimum", "minimum", "minmonthlycharge", None),
            ("yearly_minimum", "minimum", "annualmincharge", "$/year"),
        ):
            if amount := _number(self.take(field), field):
                per = _PER.get(str(unit or "$/month").lower())
                if per is None:
                    raise _InvalidError(f"{field} is in {unit!r}. Use one of {', '.join(_PER)}.")
                # An older field repeats the newer one that comes before it.
                self.take(
                    {"standing": "fixedmonthlycharge", "minimum": "minmonthlycharge"}.get(name, "")
                )
                yield name, {"type": kind, per: amount}
