# Georgakarakos et al. (2021), Tables 8 to 10. Each office runs on two loads.
name: office-paper
timezone: Europe/London
period: {start: 2017-01-01, end: 2018-01-01}
step: 1h
currency: GBP
holidays: GB-ENG

buildings:
  HwL30:
    load: &office
      model: thermal
      preset: HwL30
      weather: {file: ../../../../shared/data/weather/GBR_Birmingham.035340_IWEC.epw}
  HwB80:
    load: {<<: *office, preset: HwB80}
  # Two levels: 4 kW, and a block over the 2,520 working hours that makes up the paper's total.
  HwL30-two-level:
    load: {<<: *office, end_uses: [auxiliary, equipment], equipment_w_per_m2: 20.0135}
  HwB80-two-level:
    load: {<<: *office, end_uses: [auxiliary, equipment], equipment_w_per_m2: 15.2992}

battery:
  charge_efficiency: 0.9312                   # 0.97 for the cells and 0.96 for the converter
  discharge_efficiency: 0.9312
  soc_min: 0.1
  products:
    t8-40: {energy_kwh: 40, charge_kw: 15, power_kw: 20}
    t8-60: {energy_kwh: 60, charge_kw: 20, power_kw: 30}
    t8-80: {energy_kwh: 80, charge_kw: 25, power_kw: 35}
    t8-100: {energy_kwh: 100, charge_kw: 35, power_kw: 45}
    t8-120: {energy_kwh: 120, charge_kw: 40, power_kw: 55}
    t8-140: {energy_kwh: 140, charge_kw: 45, power_kw: 65}
    t8-160: {energy_kwh: 160, charge_kw: 45, power_kw: 65}
    t8-180: {energy_kwh: 180, charge_kw: 45, power_kw: 65}
    t8-200: {energy_kwh: 200, charge_kw: 45, power_kw: 65}
    t8-220: {energy_kwh: 220, charge_kw: 45, power_kw: 65}
    t9-120: {energy_kwh: 120, charge_kw: 40, power_kw: 60}
    t9-240: {energy_kwh: 240, charge_kw: 80, power_kw: 60}

strategies: [e7, e5, e0]

tariffs:
  retail:
    import_price: &retail
      file: ../../../../shared/data/prices/n2ex_gb_2017_hourly_gbp.xls
      multiplier: 2.73224                     # wholesale is 36.6 % of retail
    export_price: *retail

finance:
  years: [10, 20]
  discount_rate: 0.05
  inflation: 0.02
  prices_of_year: 0
  cost_per_kwh: 390
  cost_per_kw: 170
  maintenance_per_year: 100
  battery_life_years: [10, 20]                # the paper takes 10 for e7, and 20 for e5 and e0
  inverter_life_years: 10
  residual_value: true
