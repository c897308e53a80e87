"""The kinds of measurement that assayd knows."""

from enum import StrEnum


class Technique(StrEnum):
    RAMAN = "raman"
    FTIR = "ftir"
    NIR = "nir"
    XRPD = "xrpd"
