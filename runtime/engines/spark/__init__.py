"""Spark as the database: the same rules and the same SQL, with tables kept as Parquet files in a shared folder."""
