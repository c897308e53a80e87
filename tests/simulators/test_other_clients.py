"""Clients and readers that we did not write, against our simulators."""

import numpy as np
import pytest
from agilent_format import agilentImage, agilentMosaic
from basil.dut import Dut
from pymeasure.instruments.newport import ESP300

from assayd_simulators.benches.fpa import AXIS_CM1
from assayd_simulators.benches.xrd import XrdBench
from assayd_simulators.wire import image_files
from tests.support.sites import until


@pytest.fixture
def bench(tmp_path):
    with XrdBench(0, 500, "pty", tmp_path) as made:
        yield made


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_pymeasure_moves_the_axes_and_reads_their_errors(bench):
    controller = ESP300(
        bench.ports["axes"].visa_name,
        visa_library="@py",
        baud_rate=19_200,
        read_termination="\r\n",
        write_termination="\r",
        timeout=30_000,
    )
    arm = controller.y
    arm.position = 10
    assert [str(error) for error in controller.errors] == [
        "Newport ESP300 axis 2 reported the error: MOTOR NOT ENABLED"
    ]
    arm.enable()
    arm.home()
    arm.wait_for_stop()
    arm.position = 28.44
    arm.wait_for_stop()
    assert (arm.enabled, arm.units, arm.position) == (True, "degree", 28.44)
    assert bench.state()["two_theta_deg"] == 28.44
    arm.right_limit = 50
    arm.position = 999
    assert (controller.error, controller.error, arm.position) == (206, 0, 28.44)
    controller.adapter.close()


def test_basil_works_the_tube_and_its_shutter(bench):
    line = {"port": bench.ports["generator"].address, "baudrate": 9600, "timeout": 30}
    dut = Dut(
        {
            "transfer_layer": [
                {"name": "Serial", "type": "Serial", "init": line | {"read_termination": "\r"}}
            ],
            "hw_drivers": [{"name": "tube", "type": "debyeflex3003", "interface": "Serial"}],
        }
    )
    dut.init()
    tube = dut["tube"]
    tube.set_voltage(40)
    tube.set_current(5)
    assert (tube.get_nominal_voltage(), tube.get_actual_voltage()) == (40, 0)
    tube.set_high_voltage_on()
    until(lambda: (tube.get_actual_voltage(), tube.get_actual_current()) == (40, 5))
    tube.set_timer(1, 3725)
    assert tube.get_nominal_time(1) == 3725
    tube.open_shutter()
    until(lambda: tube.get_status(3) == "11000000")
    assert not bench.state()["safe"]
    tube.close_shutter()
    until(lambda: tube.get_status(3) == "00000000")
    bench.inject("door")
    assert tube.get_status(12) == "00000000"
    tube.open_shutter()
    assert (int(tube.get_status(12), 2), tube.get_actual_voltage()) == (63, 0)
    dut.close()


def test_agilent_format_reads_a_tile_and_a_mosaic_the_right_way_up(tmp_path):
    picture = np.random.default_rng(0).random((8, 4, AXIS_CM1.size), dtype=np.float32)
    for name in ("one.bsp", "two.dmt"):
        image_files.write_description(tmp_path / name, AXIS_CM1, 5.5)
    image_files.write_tile(tmp_path / "One.dat", picture[:4])
    image_files.write_tile(tmp_path / "Two_0000_0000.dmd", picture[:4])
    image_files.write_tile(tmp_path / "Two_0000_0001.dmd", picture[4:])
    one = agilentImage(tmp_path / "One.dat", MAT=True)
    assert one.wavenumbers == pytest.approx(AXIS_CM1)
    assert one.info["FPA Pixel Size"] == 5.5
    assert (one.data == picture[:4]).all()
    assert (agilentMosaic(tmp_path / "two.dmt", MAT=True).data == picture).all()
