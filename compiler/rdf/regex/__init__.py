"""XPath regular expressions, as trees over sets of characters."""
