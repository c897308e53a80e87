import numpy as np
import pytest

from assayd.cli.wording import amount
from assayd_models import Spectrum
from benchmarks.quantify import simulated as sim
from tests.support.spectra import write_table


def table(path, spectra, **columns):
    rows = zip(spectra, *columns.values(), strict=True)
    labelled = [
        s.replace(labels=dict(zip(columns, map(str, row), strict=True))) for s, *row in rows
    ]
    return write_table(path, labelled)


def test_amounts_are_shown_to_their_error_bars_precision():
    assert amount({"value": 0.14512, "sd": 0.0042}) == "14.51 ± 0.42%"
    assert amount({"value": 281.3, "sd": 12.0}, "g/L") == "281 ± 12 g/L"
    assert amount({"value": None, "sd": None}) == "unknown"


def test_a_fraction_is_compared_trained_judged_and_drawn(site, tmp_path):
    rng, levels = np.random.default_rng(0), [0, 0, 0.3, 0.7, 1, 1]
    known = table(tmp_path / "known.csv", sim.lactose(levels, 0.002, rng), f=levels)
    drums = table(tmp_path / "drums.csv", sim.lactose([0.02, 0.2], 0.002, rng), drum="ab")
    words = "train", "fraction", known, "--technique", "raman", "--fraction", "f", "--name", "m"
    *rows, method = site.run(*words, "--accept", "fraction=:0.05", "--compare").records
    assert len(rows) == 1 + 2 * 7 + 4 * 5 and method["estimator"] == "joint"
    ran = site.run("quantify", "m", drums, "--plot", tmp_path)
    assert ran.status == 1 and [result["verdict"] for result in ran.records] == ["pass", "fail"]
    assert len(list(tmp_path.glob("*.png"))) == 2
    assert site.run("quantify", "m", drums, "--added", "drum").refused("addition methods")


def test_a_blend_finds_its_columns_and_refuses_percentages(site, tmp_path):
    rng, names = np.random.default_rng(0), ["paracetamol", "starch"]
    labels, spectra = sim.pressed_pure(rng, names, 1)
    pure = table(tmp_path / "pure.csv", spectra, material=labels)
    blends = sim.pressed([[0.2, 0.8], [0.6, 0.4]], rng, names)
    known = table(tmp_path / "k.csv", blends, frac_paracetamol=[0.2, 0.6], Starch=[0.8, 0.4])
    wrong = table(tmp_path / "w.csv", blends, paracetamol=[20, 60], starch=[80, 40])
    words = "train", "blend", pure, "--technique", "ftir", "--by", "material", "--name", "m"
    assert site.run(*words, "--standards", wrong).refused("percentage")
    assert "RMSEP" in site.run(*words, "--standards", known, json=False).out
    found = site.run("quantify", "m", known).records[0]["values"]
    assert found["paracetamol"]["value"] == pytest.approx(0.2, abs=0.01)


def test_a_series_gives_one_result(site, tmp_path):
    trial = sim.Experiment(sim.TABLE_I, np.random.default_rng(5))
    series = trial.series()
    patterns = [Spectrum(axis=series.axis, values=values) for values in series.values]
    pure = table(tmp_path / "pure.csv", trial.pure(), mount="abc")
    spiked = table(tmp_path / "series.csv", patterns, added=series.amounts)
    assert site.run("train", "addition", pure, "--technique", "xrpd", "--name", "m").status == 0
    (result,) = site.run("quantify", "m", spiked, "--added", "added", "--plot", tmp_path).records
    assert result["values"]["fraction"]["value"] == pytest.approx(0.02, abs=0.005)
    assert result["verdict"] == "pass" and result["plot"]


def test_a_series_is_collected_from_the_diffractometer(site):
    site.start_simulated("xrd")
    assert site.run(
        "train", "addition", "--instrument", "xrd", "--scans", "1", "--name", "m"
    ).records
    words = "quantify", "m", "--instrument", "xrd", "--added", "0,0.1,0.2"
    assert site.run(*words, input="\n").refused("input ended")
    (result,) = site.run(*words, input="\n" * 3).records
    # The holder was never refilled.
    assert result["verdict"] == "invalid" and result["n_patterns"] == 3
