"""Instrument drivers, and readers of the files that instruments write."""

from assayd_drivers.instrument import Acquisition, Instrument, InstrumentError, Run, Settings

__all__ = ["Acquisition", "Instrument", "InstrumentError", "Run", "Settings"]
