import shutil
import subprocess

import pytest

from tests.support.needs import ROOT, need


@pytest.mark.parametrize("unit", ["assayd.service", "assayd-driver@.service"])
def test_systemd_accepts_the_unit(unit):
    need(shutil.which("systemd-analyze"), "systemd-analyze")
    command = ["systemd-analyze", "verify", ROOT / "systemd" / unit]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "assayd" not in done.stderr
