# Elkazaz et al., appendices B and C, from the paper's own parameters. The site has no load, and a
# synthetic 500 kWh a day of spare PV, which `wattsweep ingest` stores as `spare-pv`.
name: community-services
timezone: UTC
period: {start: 2023-01-01, end: 2024-01-01}
currency: GBP
buildings:
  site: {load: {series: no-load}, pv: spare-pv}
battery:
  soc_min: 0.2
  soc_max: 0.9
  charge_efficiency: 1                 # the paper buys 700 kWh a day, and delivers 623
  discharge_efficiency: 0.89
  products:
    250 kW: {energy_kwh: 1000, power_kw: 250, price: 378960}
    500 kW: {energy_kwh: 1000, power_kw: 500, price: 393000}
strategies:
  - none:
      name: frequency_response
      aggregator_share: 0.2
      aggregator_of: net
      services: [{type: frequency_response, fee_per_kw_hour: 0.008}]
  - optimal:
      name: capacity_market
      aggregator_share: 0.2
      aggregator_of: net
      services:
        - {type: capacity_market, fee_per_kw_year: 16.8, when: "16:00-19:00", daily_delivery: true}
tariffs:
  services:
    import_price: {bands: [{price: 0.0499, hours: "00:00-06:00"}], otherwise: 0.1199}
    export_price: {bands: [{price: 0.1199, hours: "16:00-19:00"}], otherwise: 0}
    charges: {standing: {type: standing, per_year: 80.2}}
    baseline: {import_price: 0}
finance:
  years: 20
  discount_rate: 0
  inflation: 0.02
  price_escalation: 0.05
  maintenance_share: 0.0045
  count_switching: true
  fade_per_year: [0, 0.02]
  ageing: simulate
