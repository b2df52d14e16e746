"""Load models, one to a file. A new one is registered in `schema.buildings.LOAD_MODELS`."""
