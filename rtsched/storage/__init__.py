"""A run's folder: plain Parquet, described in docs/reference/run-folder.md."""
