"""Preprocessing as stored, composable steps."""

from assayd_models.preprocessing.pipeline import Pipeline

__all__ = ["Pipeline"]
