"""From a study's keys to the engine's arrays."""
