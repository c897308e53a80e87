"""The powder diffractometer."""
