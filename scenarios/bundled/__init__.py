"""Studies that ship with the package, and the synthetic data that they run on."""
