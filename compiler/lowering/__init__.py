"""From shapes, queries and inference rules to the rule IR."""
