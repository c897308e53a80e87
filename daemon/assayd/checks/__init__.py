"""Instrument checks at a site: the limits it sets, and which instruments are in check."""
