"""The kinds of stored method. Each is imported on first use, since some are heavy."""

from pkgutil import resolve_name

from assayd_models.errors import Refusal
from assayd_models.method import Method

_KINDS = {
    "verify": "assayd_models.identity.verify:VerifyMethod",
    "library": "assayd_models.identity.library:Library",
    "fraction": "assayd_models.quantify.fraction:FractionMethod",
    "blend": "assayd_models.quantify.blend:BlendMethod",
    "addition": "assayd_models.quantify.addition:AdditionMethod",
    "image": "assayd_models.imaging.method:ImageMethod",
    "check": "assayd_models.checks.method:CheckMethod",
}


def method_class(kind: str) -> type[Method]:
    if kind not in _KINDS:
        raise Refusal(f"this version of assayd has no '{kind}' methods. Upgrade it.")
    found: type[Method] = resolve_name(_KINDS[kind])
    return found
