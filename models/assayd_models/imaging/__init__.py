"""Chemical imaging: what is where in an image whose every pixel is a spectrum."""

from assayd_models.imaging.method import ImageMethod
from assayd_models.imaging.pixels import Status
from assayd_models.imaging.recipe import Approach, Recipe
from assayd_models.imaging.shapes import Background, Shape

__all__ = ["Approach", "Background", "ImageMethod", "Recipe", "Shape", "Status"]
