# Scenario 3 of depot.yaml with 150 kW as a hard limit, for `wattsweep size --by limit --listed`.
name: depot-limit
timezone: Europe/London
period: {start: 2017-01-01, end: 2018-01-01}
step: 1h
currency: GBP
buildings:
  with-pv:
    connection_kw: 150
    import_limit_kw: 150
    load:
      - {series: school-b, year: 2011, annual_kwh: 234000}
      - model: fleet
        vehicles: 19
        charger_kw: 22
        shifts: [{days: weekdays, hours: "21:00-05:30", energy_kwh: 185}]
    pv:
      - &roof
        weather: {file: ../../../../shared/data/weather/GBR_Birmingham.035340_IWEC.epw}
        area_m2: 1551.44                      # 946 panels of 1.64
        azimuth: 140
        tilt: 30
        module_efficiency: 0.14
        losses: 0.2
        irradiance: global
        transposition: reindl
        conversion: constant
      - {<<: *roof, area_m2: 1505.52, azimuth: 320}   # 918 panels
battery:
  energy_kwh: [50, 100, 500, 1000, 5000, 10000]
  c_rate: 2
  charge_efficiency: 0.9
  discharge_efficiency: 1
  soc_min: 0.2
  soc_max: 0.9
  soc_initial: 0.9                            # as after any weekend
strategies: [grid_limit]
tariffs:
  by-day: {preset: depot}
