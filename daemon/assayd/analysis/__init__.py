"""Judging scans by stored methods, for the daemon and for commands given files alike."""
