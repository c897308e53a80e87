import os
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
SHARED = Path(os.environ.get("ASSAYD_SHARED", ROOT.parent / "shared"))


def need(present, what):
    """Skip for want of something, except in CI, where nothing may be missing."""
    if not present:
        (pytest.fail if os.environ.get("ASSAYD_NO_SKIPS") else pytest.skip)(f"needs {what}")
