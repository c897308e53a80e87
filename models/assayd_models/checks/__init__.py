"""Instrument checks: the positions, widths and signal-to-noise of a standard's bands."""
