"""Loads large inputs on all threads, a piece at a time.

A piece is first checked: SQL finds the statements that are plainly valid, and the others go to the full parser, which
alone reports errors. SQL then splits the checked text into terms, and stores them.
"""
