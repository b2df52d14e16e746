"""All that knows of Prefect."""
