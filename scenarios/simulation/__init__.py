"""From a batch to tables of results."""
