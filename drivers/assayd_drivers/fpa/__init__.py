"""The FTIR imager."""
