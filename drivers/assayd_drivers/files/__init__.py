"""Readers of the files that instruments and people write."""

from assayd_drivers.files.contents import Contents
from assayd_drivers.files.envi_writer import write_envi
from assayd_drivers.files.image import Image
from assayd_drivers.files.pixels import as_cube
from assayd_drivers.files.reading import open_image, read
from assayd_drivers.files.source import Hints
from assayd_drivers.files.writers import write_jcamp, write_table

__all__ = [
    "Contents",
    "Hints",
    "Image",
    "as_cube",
    "open_image",
    "read",
    "write_envi",
    "write_jcamp",
    "write_table",
]
