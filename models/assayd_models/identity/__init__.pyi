from .library import Library as Library
from .rivals import Material as Material
from .verify import VerifyMethod as VerifyMethod
