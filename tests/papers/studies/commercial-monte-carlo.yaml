# Campana et al. (2021): the Monte Carlo. The ranges are ours; see docs/validation.md.
# Their meter data is not public. A measured shop stands in, scaled so that a fifth of its peak is
# the battery's 50 kW. Every site keeps its clock and SE3's prices.
name: commercial-monte-carlo
timezone: Europe/Stockholm
period: {start: 2017-01-01, end: 2018-01-01}
step: 1h
currency: USD
holidays: SE
buildings:
  stockholm:
    load:
      - &shop
        file: ../../../../shared/data/load/de_furniture_store_15min_normalised.csv
        unit: W
        year: 2015
        annual_kwh: 700000
      - &heat_pumps
        model: thermal
        weather: &stockholm {file: ../../../../shared/data/weather/SWE_Stockholm.Arlanda.024600_IWEC.epw}
        end_uses: [heating, cooling]
        heating_below_c: 15
        cooling_above_c: 25
    pv: &pv {weather: *stockholm, kwp: [0, 150], tilt: 40, conversion: single_diode}
  rome:
    load:
      - *shop
      - <<: *heat_pumps
        weather: &rome {file: ../../../../shared/data/weather/ITA_Rome.162420_IWEC.epw}
    pv: {<<: *pv, weather: *rome, tilt: 30}
  johannesburg:
    load:
      - *shop
      - <<: *heat_pumps
        weather: &johannesburg {file: ../../../../shared/data/weather/ZAF_Johannesburg.683680_IWEC.epw}
    pv: {<<: *pv, weather: *johannesburg, tilt: 25}
battery:
  energy_kwh: {uniform: [105, 315]}
  power_kw: {uniform: [25, 75]}
  charge_efficiency: {uniform: [0.91, 0.966]}
  discharge_efficiency: 0.938
  soc_min: 0.1
  soc_max: 0.9
strategies:
  - hybrid: {history: same_month, shave_share: {uniform: [0.7, 0.9]}}
tariffs:
  se3:
    preset: commercial
    export_price: &spot
      file: ../../../../shared/data/prices/nordpool_elspot_2017_hourly_eur.csv
      column: SE3
      unit: EUR/MWh
      exchange_rate: 1.13                     # the mean of 2017
    import_price: {<<: *spot, adder: {uniform: [0.065, 0.115]}}
    demand_charge_per_kw_month: {uniform: [5, 15]}
finance:
  years: 20
  discount_rate: {uniform: [0.02, 0.06]}
  cost_per_kwh: {uniform: [100, 500]}
  maintenance_share: {uniform: [0.01, 0.03]}
  tax_rate: {uniform: [0.125, 0.375]}
  salvage_share: {uniform: [0.05, 0.15]}
  battery_life_cycles: 7000
  fade_per_year: 0.006
  pv_degradation: 0.005
# Sobol points keep chance correlations between inputs small in so few samples.
monte_carlo: {samples: 128, seed: 1, method: sobol}
