import json
import threading

import msgspec
import numpy as np
import pytest

from assayd_drivers import InstrumentError, Run
from assayd_drivers.files import read
from assayd_drivers.instrument import Cancelled
from assayd_drivers.processing.atr import gas_amounts
from assayd_models.errors import Refusal
from assayd_simulators.benches.bench import Sample
from assayd_simulators.physics import interferometer
from tests.support.rigs import while_measuring
from tests.support.sites import until

NOTHING = Sample({"nothing": 1})


def scan(ftir, **options):
    return ftir.acquire(Run(options))


def at(found, wavenumber_cm1):
    return np.interp(wavenumber_cm1, found.measurement.axis, found.measurement.values)


def test_a_background_is_needed_outlives_a_restart_and_expires(rigs, tmp_path):
    bench, ftir = rigs.connected("ftir", background_minutes=60)
    with pytest.raises(InstrumentError, match="no background"):
        scan(ftir)
    assert bench.state()["measurements"] == 0
    bench.place(NOTHING)
    assert scan(ftir, background=True).flaws == ()

    restarted = rigs.driver("ftir", bench, background_minutes=60)
    restarted.connect()
    assert restarted.health()["background_minutes"] < 1
    changed = rigs.driver("ftir", bench, background_minutes=60, resolution_cm1=8)
    changed.connect()
    with pytest.raises(InstrumentError, match="no background"):
        changed.health()

    note = json.loads((tmp_path / "background.json").read_text())
    note["taken_at_s"] -= 61 * 60
    (tmp_path / "background.json").write_text(json.dumps(note))
    with pytest.raises(InstrumentError, match="over 60 minutes old"):
        scan(restarted)


def test_a_dirty_crystal_is_seen_and_is_refused_as_a_background(rigs):
    bench, ftir = rigs.connected("ftir")
    bench.place(NOTHING)
    bench.inject("humid")
    assert scan(ftir, clean=True).flaws == ()
    bench.inject("dirty")
    assert "not clean" in scan(ftir, clean=True).flaws[0]
    with pytest.raises(Refusal, match="not clean"):
        scan(ftir, background=True)


def test_a_background_forced_on_a_dirty_crystal_flaws_later_scans_until_replaced(rigs):
    bench, ftir = rigs.connected("ftir")
    scan(ftir, background="force")
    bench.place(Sample({"caffeine": 1}))
    assert "dirty crystal" in scan(ftir).flaws[0]
    bench.place(NOTHING)
    assert scan(ftir, background=True).flaws == ()


def test_every_material_scans_without_flaw_unless_it_barely_touches(rigs):
    bench, ftir = rigs.connected("ftir")
    for name in ("paracetamol", "caffeine", "cellulose", "starch", "magnesium-stearate", "talc"):
        bench.place(Sample({name: 1}))
        assert scan(ftir).flaws == ()
    bench.place(Sample({"starch": 1}))
    bench.inject("poor-contact")
    assert "barely touches" in scan(ftir).flaws[0]
    assert bench.state()["files_loaded"] == 0


def test_after_opus_restarts_the_remedy_is_a_new_background(rigs):
    bench, ftir = rigs.connected("ftir")
    bench.inject("power-cycle")
    with pytest.raises(InstrumentError, match="take a new background"):
        scan(ftir)
    bench.place(NOTHING)
    assert scan(ftir, background=True).flaws == ()


def test_a_measurement_whose_reply_is_lost_is_not_repeated(rigs):
    bench, ftir = rigs.connected("ftir")
    with pytest.raises(InstrumentError, match="makes no sense"):
        ftir.acquire(while_measuring(lambda: bench.inject("garbage")))
    assert bench.state()["measurements"] == 1


def test_the_wait_for_a_background_can_be_ended_and_then_none_is_trusted(rigs):
    bench, ftir = rigs.connected("ftir", background_minutes=60, background_scans=3000)
    run = Run({"background": "force"})
    threading.Thread(
        target=lambda: until(lambda: bench.state()["measurements"]) and run.cancelled.set()
    ).start()
    with pytest.raises(Cancelled):
        ftir.acquire(run)
    with pytest.raises(InstrumentError, match="no background"):
        ftir.health()


def test_data_sent_the_other_way_round_is_put_right_by_a_setting(rigs):
    bench, plain = rigs.connected("ftir")
    expected = scan(plain).measurement.values
    bench.inject("reversed")
    turned = rigs.driver("ftir", bench, reverse_data=True)
    turned.connect()
    assert np.abs(scan(plain).measurement.values - expected).max() > 0.1
    assert np.abs(scan(turned).measurement.values - expected).max() < 0.02


def test_the_atr_correction_scales_by_wavenumber(rigs):
    bench, plain = rigs.connected("ftir")
    corrected = rigs.driver("ftir", bench, atr_correction=True)
    corrected.connect()
    bands = [1031, 3300]
    assert at(scan(corrected), bands) / at(scan(plain), bands) == pytest.approx(
        [1.03, 3.3], rel=0.05
    )


def test_water_vapour_is_taken_out_from_under_a_sample(rigs, tmp_path):
    axis = interferometer.wavenumbers()
    np.savetxt(tmp_path / "air.txt", np.c_[axis, interferometer.Air(1, 0).absorbance(axis)])
    bench, plain = rigs.connected("ftir")
    corrected = rigs.driver("ftir", bench, vapour_reference="air.txt")
    corrected.connect()
    bench.place(Sample({"paracetamol": 1}))
    region = np.arange(1350, 1850)
    dry = at(scan(plain), region)
    bench.inject("humid")
    assert np.std(at(scan(corrected), region) - dry) < 0.1 * np.std(at(scan(plain), region) - dry)


def test_measured_vapour_is_recovered_from_measured_spectra(shared):
    gas = read(shared / "data/ftir-atmosphere/spectra.csv").spectra[0]
    for puree in read(shared / "data/ftir-purees/spectra.csv.gz").spectra[::200]:
        lines = np.interp(puree.axis, gas.axis, gas.values)[None]
        lines *= 0.1 * np.ptp(puree.values) / np.ptp(lines)
        assert gas_amounts(puree.values + lines[0], lines) == pytest.approx([1], abs=0.1)


def test_bad_names_and_scan_settings_are_refused(rigs):
    bench, ftir = rigs.connected("ftir", experiment="Missing.xpm")
    with pytest.raises(InstrumentError, match="absent or damaged"):
        scan(ftir)
    with pytest.raises(Refusal, match="scans is wrong"):
        scan(ftir, scans=0)
    for name in ("it's.xpm", "a}.xpm", "a\r\n"):
        with pytest.raises(msgspec.ValidationError):
            rigs.driver("ftir", bench, experiment=name)
