import numpy as np
import pytest

from assayd.station.summaries import limits_in_words, readable_summary
from assayd.store import Store
from assayd_models import Limit, Technique
from assayd_models.quantify import BlendMethod
from benchmarks.quantify import simulated as sim


@pytest.mark.parametrize(
    ("unit", "limit", "bounds"),
    [(None, "18 to 22 %", ["10\xa0%", "50\xa0%"]), ("g/L", "0.18 to 0.22 g/L", [0.1, 0.5])],
)
def test_fractions_are_shown_in_percent_and_other_units_as_they_are(site, unit, limit, bounds):
    names, pure = sim.pressed_pure(np.random.default_rng(0), ["paracetamol", "starch"], 1)
    terms = {"limits": [Limit("starch", 0.18, 0.22)], "bounds": [Limit("starch", 0.1, 0.5)]}
    method = BlendMethod.fit(names, pure, Technique.FTIR, unit=unit, **terms)
    with Store(site.site) as store:
        entry = store.methods.add("blend", method, pure, "scientist")
    assert limits_in_words(entry, method.limits) == {"starch": limit}
    shown = readable_summary(entry)
    assert shown["bounds"] == {"starch": bounds}
    assert shown["response"] == entry.summary["response"]
