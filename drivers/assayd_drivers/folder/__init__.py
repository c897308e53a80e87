"""A folder that an instrument's own software saves its files in."""

from assayd_drivers.folder.driver import WatchedFolder

__all__ = ["WatchedFolder"]
