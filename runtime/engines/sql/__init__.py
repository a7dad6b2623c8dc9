"""The evaluator that runs rules as SQL."""
