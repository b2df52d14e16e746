"""Tariffs as sums of charges. Each kind is one file, which bills it and gives its prices and terms.

`charge` has the interface. In the equations, `h` is the step in hours, `import` and `export` are in
kW at each step, and a month's demand is its highest mean import over the tariff's demand interval.
"""
