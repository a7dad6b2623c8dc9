"""Has the executors of a Spark cluster read the files and stores, each a piece."""
