"""The kinds of run. Each meets the interface in `analysis.py`."""
