"""The evaluator that runs rules on Python's own sets, for graphs too small to repay a database."""
