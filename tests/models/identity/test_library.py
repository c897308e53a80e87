import numpy as np
import pytest

from assayd_models import Technique
from assayd_models.identity import Library
from assayd_models.preprocessing import Pipeline
from tests.support.spectra import AXIS, BANDS, scans

NAMES = list(BANDS)
ENTRIES = [scans(name)[0] for name in NAMES]


def library(entries=ENTRIES, names=NAMES, **options):
    return Library.fit(names, entries, Technique.RAMAN, **options)


def hqis(method, scan, **options):
    return {hit["material"]: hit["hqi"] for hit in method.apply([scan], options)[0].figures["hits"]}


def formula(a, b):
    return 100 * (a @ b) ** 2 / ((a @ a) * (b @ b))


def test_without_preprocessing_it_is_the_bare_formula_on_the_common_range():
    entries = [
        ENTRIES[0].replace(values=np.where(AXIS < 600, np.nan, ENTRIES[0].values)),
        *ENTRIES[1:],
    ]
    scan = scans("starch", seed=1)[0]
    found = hqis(
        library(entries, pipeline=Pipeline()),
        scan.replace(axis=AXIS[:600], values=scan.values[:600]),
    )
    assert found["lactose"] == pytest.approx(
        formula(scan.values[100:600], entries[0].values[100:600])
    )
    assert found["urea"] == pytest.approx(formula(scan.values[:600], entries[3].values[:600]))


def test_a_negative_match_scores_nothing():
    upside_down = ENTRIES[0].replace(values=-ENTRIES[0].values)
    assert set(hqis(library(pipeline=Pipeline()), upside_down).values()) == {0}


def test_another_instruments_range_spacing_shift_and_glow_still_match():
    axis = np.arange(550.0, 2400.0, 1.3)
    scan = scans("alanine", seed=2, axis=axis, shift=4)[0]
    outcome = library().apply([scan.replace(values=scan.values + 5000 * np.exp(-axis / 900))])[0]
    assert (outcome.verdict, outcome.figures["hits"][0]["material"]) == ("pass", "alanine")


def test_a_stranger_fails():
    assert library().apply(scans({700: 1.0, 1200: 0.5}))[0].verdict == "fail"


def test_a_sliver_of_the_range_is_not_enough():
    outcome = library().apply(scans("urea", axis=np.arange(960.0, 1060.0)))[0]
    assert (outcome.verdict, "wrong range" in outcome.reason) == ("invalid", True)


def test_each_material_is_listed_once_however_many_entries_it_has():
    method = library(scans("urea", 5) + ENTRIES, ["urea"] * 5 + NAMES)
    assert len(hqis(method, scans("urea", seed=3)[0], top=3)) == 3


def test_a_large_library_finds_a_shifted_scan_through_its_shortlist():
    rng = np.random.default_rng(0)
    bands = [
        dict(zip(rng.uniform(450, 1750, 4), rng.random(4) + 0.2, strict=True)) for _ in range(1000)
    ]
    method = library([scans(one)[0] for one in bands], [str(n) for n in range(1000)])
    for number, shift in [(7, -5), (500, 0), (999, 4)]:
        assert next(iter(hqis(method, scans(bands[number], seed=1, shift=shift)[0]))) == str(number)


def blend(**amounts):
    parts = (scans(name, seed=4)[0].values for name in amounts)
    values = sum(
        share * part / np.ptp(part) for share, part in zip(amounts.values(), parts, strict=True)
    )
    return ENTRIES[0].replace(values=values)


@pytest.mark.parametrize(
    "amounts",
    [{"urea": 1}, {"lactose": 0.7, "urea": 0.3}, {"starch": 0.5, "alanine": 0.3, "urea": 0.2}],
)
def test_a_mixture_is_named_by_its_components_and_no_others(amounts):
    (outcome,) = library().apply([blend(**amounts)], {"mixture": True})
    assert outcome.verdict == "pass"
    assert [hit["material"] for hit in outcome.figures["hits"]] == list(amounts)


def test_a_mixture_with_a_stranger_in_it_fails():
    (outcome,) = library(ENTRIES[:3], NAMES[:3]).apply(
        [blend(starch=0.5, urea=0.5)], {"mixture": True}
    )
    assert outcome.verdict == "fail"


def test_a_container_can_be_discounted():
    method, scan = library(), blend(starch=0.9, urea=0.1)
    assert next(iter(hqis(method, scan))) == "starch"
    assert next(iter(hqis(method, scan, discount=["Starch"]))) == "urea"
    assert method.apply([blend(starch=1)], {"discount": ["starch"]})[0].verdict != "pass"
    assert "no entry 'tin'" in method.apply([scan], {"discount": ["tin"]})[0].reason
