"""Is this the material that its label names, and if not, what is it?"""

from assayd_models.identity.library import Library
from assayd_models.identity.rivals import Material
from assayd_models.identity.verify import VerifyMethod

__all__ = ["Library", "Material", "VerifyMethod"]
