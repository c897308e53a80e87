"""Simulated instruments that answer on the wire. Their spectra are only illustrative."""
