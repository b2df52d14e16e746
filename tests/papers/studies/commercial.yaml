# Campana et al. (2021): Table 1's battery.
# Their meter data is not public. A measured shop stands in, scaled so that a fifth of its peak is
# the battery's 50 kW. Every site keeps its clock and SE3's prices.
name: commercial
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
  energy_kwh: 210
  power_kw: 50
  charge_efficiency: 0.938                    # 88 % there and back
  discharge_efficiency: 0.938
  soc_min: 0.1
  soc_max: 0.9
strategies:
  - hybrid: {history: same_month, forecast: [persistence, learned, perfect]}
  - hybrid: {name: causal, forecast: [persistence, learned, perfect]}
tariffs:
  se3:
    preset: commercial
    export_price: &spot
      file: ../../../../shared/data/prices/nordpool_elspot_2017_hourly_eur.csv
      column: SE3
      unit: EUR/MWh
      exchange_rate: 1.13                     # the mean of 2017
    import_price: {<<: *spot, adder: 0.08}
finance:
  years: 20
  discount_rate: 0.04
  cost_per_kwh: 500
  maintenance_share: 0.02
  tax_rate: 0.25
  salvage_share: 0.1
  battery_life_cycles: 7000
  fade_per_year: 0.006                        # equation 6 gives about 12 % in 20 years
  pv_degradation: 0.005
