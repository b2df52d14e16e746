"""Optimal dispatch as linear and mixed-integer programs, for tariffs of any form."""
