"""Turns a path, a text or an address into files that can be read as blocks of UTF-8, any number of times."""
