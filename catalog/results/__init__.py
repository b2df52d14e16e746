"""The results store: each run's Parquet files and manifest, and SQL over them."""
