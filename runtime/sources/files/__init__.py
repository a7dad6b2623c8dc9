"""Loads files into DuckDB."""
