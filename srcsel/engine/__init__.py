"""Sessions, rounds and file systems: the only code that tells Spark, Connect and Sail apart."""
