"""Validation reports and their output formats.

`targets` counts the verdicts and `collect` finds the results. `listing` holds both and applies the user's options. The
writers in `formats` read a listing, and `report` wraps one for the public API.
"""
