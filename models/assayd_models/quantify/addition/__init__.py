"""One crystal form's content in an unknown matrix, by standard addition (Zappi et al. 2019)."""

from assayd_models.quantify.addition.method import AdditionMethod

__all__ = ["AdditionMethod"]
