"""Cell voltage, temperature and ageing, as one more level of detail of the time loop."""
