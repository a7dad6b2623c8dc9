"""Parses XPath regular expressions into trees over sets of characters."""
