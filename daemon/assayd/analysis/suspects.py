"""After a fail: what the container probably holds."""

from collections.abc import Iterable

import msgspec

from assayd_models.identity.library import USUAL_TOP, Hit, Library
from assayd_models.method import Method
from assayd_models.outcome import Outcome
from assayd_models.spectrum import Measurement
from assayd_models.technique import Technique

_PLAUSIBLE_HQI = 80.0


class Suspects:
    """Every library of one technique, and the materials that its other methods know."""

    def __init__(self, technique: Technique, methods: Iterable[Method]) -> None:
        methods = list(methods)
        self._libraries = [method for method in methods if isinstance(method, Library)]
        if known := [spectrum for method in methods for spectrum in method.references()]:
            names = [spectrum.label("material") for spectrum in known]
            self._libraries.append(Library.fit(names, known, technique))

    def name(self, failed: Outcome, measurement: Measurement, method: Method) -> Outcome:
        """The outcome with `hits`, and with the best of them in its reason."""
        best: dict[str, float] = {}
        for library in self._libraries:
            for hit in library.apply([measurement])[0].figures["hits"]:
                best[hit["material"]] = max(hit["hqi"], best.get(hit["material"], 0.0))
        ranked = sorted(best, key=best.__getitem__, reverse=True)[:USUAL_TOP]
        hits = [Hit(material=material, hqi=best[material]) for material in ranked]
        if not hits or hits[0]["hqi"] < _PLAUSIBLE_HQI:
            guess = "It is like no known material"
        elif ranked[0] in {spectrum.label("material") for spectrum in method.references()}:
            guess = f"It is close (HQI {hits[0]['hqi']:.1f}): suspect another form, or an impurity"
        else:
            guess = f"It is probably {ranked[0]} (HQI {hits[0]['hqi']:.1f})"
        reason = f"{failed.reason}. {guess}"
        return msgspec.structs.replace(failed, reason=reason).with_figures(hits=hits)
