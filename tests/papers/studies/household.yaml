# Jankowiak et al.'s case on a measured house. docs/validation.md shows how to ingest `uci-house`.
name: household-paper
timezone: Etc/GMT-1                            # UTC+1: the readings have no clock changes
period: {start: 2007-01-01, end: 2007-07-01}
step: 1min
currency: GBP
peak_threshold_kw: 1

buildings:
  uci:
    load: {series: uci-house, annual_kwh: 4044, fill: profile}
    pv:
      weather: {file: ../../../../shared/data/weather/GBR_Birmingham.035340_IWEC.epw}
      kwp: 2
      tilt: 32
      azimuth: 140

battery:
  efficiency_curve: [[0, 0.73], [0.2, 0.89], [0.4, 0.89], [1, 0.71]]
  soc_min: 0
  products:
    small: {energy_kwh: 2, power_kw: 1}
    modest: {energy_kwh: 5, power_kw: 3}       # the paper does not give this one's power
    medium: {energy_kwh: 8, power_kw: 5}
    large: {energy_kwh: 15, power_kw: 11}

strategies:
  - self_consumption: {dead_band_kw: 0.033}
  - soc_reference: {threshold_kw: 1, charge_threshold_kw: 0, reference: 0.5}
  - soc_reference: {name: soc_forecast, threshold_kw: 1, charge_threshold_kw: 0, forecast: last_week}

tariffs:
  flat: {preset: household_flat}
  incentive: {preset: household_incentive}

finance:
  years: 30
  discount_rate: 0.05
  cost_per_kwh: {start: 50, stop: 500, step: 50}
  count_switching: true
