"""The share of one form in a mixture of two (Pazesh et al. 2016)."""

from assayd_models.quantify.fraction.comparison import compare
from assayd_models.quantify.fraction.method import FractionMethod

__all__ = ["FractionMethod", "compare"]
