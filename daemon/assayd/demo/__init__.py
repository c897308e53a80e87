"""The demonstration: real processes, on simulated instruments."""
