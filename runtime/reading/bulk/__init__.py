"""Loads large files into DuckDB on all threads, a piece at a time.

`loader` cuts a file into pieces and hands them to the `workers`. In `checking`, SQL finds the statements that are
plainly valid, and the others go to the full parser, which alone reports errors. `splitting` then takes the checked text
apart into terms, and `routing` sends each triple to its table in `storage`.
"""
