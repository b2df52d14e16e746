"""What a real controller captures of the optimum: `python -m benchmarks.control`."""
