"""Telling a LIMS of each result and signature."""
