"""The driver process: one thread works the instrument, another talks to the daemon."""
