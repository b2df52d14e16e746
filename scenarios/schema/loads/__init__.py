"""The keys of the load models. `inputs/loads` works the loads out."""
