# Nunez Munoz et al. (2023). Their meter and weather data are not public, so a school's shape,
# Birmingham's weather and 2017's prices stand in. docs/validation.md shows how to ingest `school-b`.
name: depot
timezone: Europe/London
period: {start: 2017-01-01, end: 2018-01-01}
step: 1h
currency: GBP
buildings:
  grid-only:                                  # scenario 1
    connection_kw: [150, 600]
    existing_connection_kw: 150
    load: &load
      - {series: school-b, year: 2011, annual_kwh: 234000}
      - model: fleet
        vehicles: 19
        charger_kw: 22
        shifts: [{days: weekdays, hours: "21:00-05:30", energy_kwh: 185}]
  with-pv:                                    # scenarios 2 and 3
    connection_kw: [150, 600]
    existing_connection_kw: 150
    load: *load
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
  energy_kwh: [0, 50, 100, 500, 1000, 5000, 10000]
  c_rate: 2
  charge_efficiency: 0.9
  discharge_efficiency: 1
  soc_min: 0.2
  soc_max: 0.9
strategies: [self_consumption, grid_limit]
tariffs:
  by-day:                                     # equation 26
    preset: depot
    import_price: &price
      file: ../../../../shared/data/prices/n2ex_gb_2017_hourly_gbp.xls
      mean: 0.454
  by-hour:
    preset: depot
    import_price: *price
    charges: {capacity: {exceeded_by: hour}}
finance:
  years: 15
  discount_rate: 0
  investment: pv_and_battery
  cost_per_kwh: 254
  maintenance_per_kwh: 2.5
  connection_cost_fixed: 45740
  # The paper prices a panel as 270 W, and models it as 1.64 x 14 % = 229.6 W.
  pv_cost_per_kwp: 1469.948                   # 1,250 x 270 / 229.6
  pv_maintenance_per_kwp: 21.0732             # 17.92 x 270 / 229.6
