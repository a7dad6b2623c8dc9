"""A graph as a folder of sorted Parquet files. See docs/store.md."""
