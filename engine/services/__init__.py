"""Grid services: what a battery can contract, and what it is paid."""
