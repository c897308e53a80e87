"""The composition of a blend of known components (Costa 2022)."""

from assayd_models.quantify.blend.method import BlendMethod

__all__ = ["BlendMethod"]
