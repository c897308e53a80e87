import re
from contextlib import closing

import pytest

from assayd_drivers import InstrumentError, Run
from assayd_drivers.kinds import instrument_class
from assayd_simulators.wire.device import LineDevice
from assayd_simulators.wire.ports import TcpPort
from tests.support.needs import ROOT


class AcmeDevice(LineDevice):
    def answer(self, request):
        return (b"0.5 " * 228 if request == b"SCAN" else b"OK") + b"\n"

    def power_cycle(self):
        pass


def test_the_manuals_driver_is_found_through_its_entry_point_and_scans(tmp_path, monkeypatch):
    page = (ROOT / "docs/instruments/adding.md").read_text()
    (tmp_path / "acme_driver.py").write_text(re.search(r"```python\n(.*?)```", page, re.S)[1])
    group, name, target = re.search(r'entry-points\."(.*)"]\n(.*) = "(.*)"', page).groups()
    (installed := tmp_path / "acme_driver-1.dist-info").mkdir()
    (installed / "METADATA").write_text("Name: acme-driver\nVersion: 1\n")
    (installed / "entry_points.txt").write_text(f"[{group}]\n{name} = {target}\n")
    monkeypatch.syspath_prepend(tmp_path)

    driver = instrument_class("acme")
    with closing(TcpPort(AcmeDevice())) as port:
        acme = driver(driver.settings_type("127.0.0.1", port.port), tmp_path, tmp_path)
        acme.connect()
        assert acme.acquire(Run()).measurement.values.sum() == 114
        port.device.answer = lambda request: b"\n"
        with pytest.raises(InstrumentError, match="may still be on"):
            acme.connect()
