"""Runs compiled programs on data and reads the results back."""

import time

IMPORTED_AT = time.time_ns()  # a source file that has changed since may not be the code that is running
