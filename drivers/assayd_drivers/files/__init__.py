"""Readers of the files that instruments and people write."""

from assayd_drivers.files.contents import Contents
from assayd_drivers.files.reading import read

__all__ = ["Contents", "read"]
