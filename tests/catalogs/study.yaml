# Wrote format-1: a week of synthetic data, with `ingest` (twice), `run` and `size`.
name: fixture
timezone: Europe/London
period: {start: 2024-03-28, end: 2024-04-04}
currency: GBP
buildings:
  "Växjö/O'Brien": {load: {file: meter.csv, unit: kW, synthetic: true}}
battery: {energy_kwh: [10, 20], power_kw: 5, charge_efficiency: 1, discharge_efficiency: 1, soc_min: 0}
strategies: [optimal]
tariffs:
  banded:
    import_price: {bands: [{price: 0.1, hours: "00:00-12:00"}], otherwise: 0.3}
    charges: {vat: {type: tax, rate: 0.2}}
finance: {years: 3, discount_rate: 0, cost_per_kwh: 100}
