# The tariffs of the five papers in docs/validation.md. Those that follow a market read the catalog
# series `wholesale`; give `import_price` to use another.

office:                                # Georgakarakos et al. 2021: retail is wholesale / 0.366
  currency: GBP
  import_price: &retail {series: wholesale, multiplier: 2.73224043715847}
  export_price: *retail

commercial:                            # Campana et al. 2021, equation 1
  # The paper gives 0.10 to 0.15 a kWh in all, against a spot price of about 0.03, and keeps its
  # fees to a supplement. The adder, the demand charge and the standing charge are stand-ins.
  currency: USD
  import_price: {series: wholesale, adder: 0.08}
  export_price: {series: wholesale}
  demand_charge_per_kw_month: 10
  standing_charge_per_day: 3

household_flat:                        # Jankowiak et al., table 2
  currency: GBP
  import_price: 0.17
  export_price: 0.05

household_incentive:
  currency: GBP
  import_price: 0.14
  export_price: 0.05
  charges:
    peaks: {type: peak_shaving, threshold_kw: 1, surcharge: 0.10, reward: 0.24}
  baseline: {preset: household_flat}

community_flat:                        # Elkazaz et al., table 1 and appendix A
  currency: GBP
  import_price: 0.1315
  export_price: 0.0485

community:
  currency: GBP
  import_price:
    bands:
      - {price: 0.0499, hours: "23:00-06:00"}
      - {price: 0.2499, hours: "16:00-19:00", days: weekdays}
    otherwise: 0.1199
  export_price: 0.0485
  charges:
    standing: {type: standing, per_year: 80.2}
  baseline: {preset: community_flat}

depot:                                 # Nunez Munoz et al. 2023, table 2
  currency: GBP
  import_price: 0.454                  # the paper's mean; for its daily shape, use a series with `mean`
  export_price: 0.05
  standing_charge_per_day: 2.97
  charges:
    red: {type: energy, price: {bands: [{price: 0.04301, hours: "16:00-19:00"}], otherwise: 0}}
    amber:
      type: energy
      price: {bands: [{price: 0.00737, hours: ["07:00-16:00", "19:00-21:00"]}], otherwise: 0}
    green: {type: energy, price: {bands: [{price: 0.00054, hours: "21:00-07:00"}], otherwise: 0}}
    capacity: {type: capacity, per_kva_day: 0.0291, exceeded_per_kva_day: 0.0573, power_factor: 0.9}
