"""Whole instruments: devices, ports and a sample, worked through the control channel."""
