"""What the training commands share: their options, their spectra, and storing what they make."""

import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from assayd.cli.common import Common
from assayd.cli.measuring import Measuring, Origin
from assayd.cli.sources import Files, Loaded
from assayd.store import Store
from assayd.store.methods import MethodEntry
from assayd_models.axes import Region
from assayd_models.errors import Refusal
from assayd_models.outcome import Limit
from assayd_models.preprocessing import Pipeline
from assayd_models.spectrum import Spectrum
from assayd_models.technique import Technique


@dataclass(frozen=True)
class Training:
    region: Annotated[
        list[str] | None, Option(metavar="LO:HI", help="Use only this range. Repeatable.")
    ] = None
    preprocess: Annotated[
        str | None, Option(metavar="STEPS", help="Such as savgol:window=11:derivative=1,snv.")
    ] = None
    accept: Annotated[
        list[str] | None, Option(metavar="NAME=LO:HI", help="Pass limits on a quantity.")
    ] = None
    instrument: Annotated[
        str | None, Option(metavar="NAME", help="Collect the spectra with this.")
    ] = None
    scans: Annotated[int, Option(min=1, metavar="N", help="How many to collect.")] = 20
    of: Origin = None

    @property
    def regions(self) -> list[Region]:
        return [parse_region(text, "--region") for text in self.region or []]

    @property
    def pipeline(self) -> Pipeline | None:
        return None if self.preprocess is None else Pipeline.parse(self.preprocess)

    @property
    def limits(self) -> list[Limit]:
        return [parse_limit(text, "--accept") for text in self.accept or []]

    def gather(self, common: Common, files: Files) -> list[Loaded]:
        files.require_either(self.instrument)
        found = files.load() if self.instrument is None else self._collect(common, self.instrument)
        for item in found:
            if item.flaws:
                common.out.warn(f"{item.source} was left out: {'; '.join(item.flaws)}.")
        if not (sound := [item for item in found if not item.flaws]):
            raise Refusal("none of the scans can be used for training.")
        if (origin := self.instrument or self.of) is None:
            return sound
        with Store(common.site) as store:
            correction = store.corrections.current().get(origin)
        if correction is None:
            return sound
        return [replace(item, measurement=correction.apply(item.measurement)) for item in sound]

    def _collect(self, common: Common, instrument: str) -> list[Loaded]:
        how = Measuring(instrument, self.scans, note="training")
        ids = []
        for number, done in enumerate(how.acquire(common, how.order(common, None), None), start=1):
            ids.append(done.scan["id"])
            if number < self.scans and sys.stdin.isatty():
                common.out.say(f"{number} of {self.scans}. Move to a fresh spot and press Enter.")
                sys.stdin.readline()
        with Store(common.site) as store:
            scans = [store.scans.get(id) for id in ids]
        return [
            Loaded(
                Path(instrument),
                scan.id,
                scan.measurement.replace(labels={"scan": scan.id}),
                scan.flaws,
            )
            for scan in scans
        ]


def spectra_of(loaded: Sequence[Loaded]) -> list[Spectrum]:
    for item in loaded:
        if not isinstance(item.measurement, Spectrum):
            raise Refusal(f"{item.source} is an image, and this method is made from spectra.")
    return [item.measurement for item in loaded if isinstance(item.measurement, Spectrum)]


def technique_of(loaded: Sequence[Loaded], files: Files) -> Technique:
    stated = {item.measurement.technique for item in loaded} | {files.technique}
    found = sorted(technique for technique in stated if technique is not None)
    if not found:
        raise Refusal("the files do not state their technique. Give --technique.")
    if len(found) > 1:
        raise Refusal(f"wrong technique: the spectra and options mix {' and '.join(found)}.")
    return found[0]


def labels_of(loaded: Sequence[Loaded], column: str) -> list[str]:
    """Labels that differ only in letter case are one, spelt as it first appears."""
    labels = [item.measurement.label(column).strip() for item in loaded]
    if not all(labels):
        raise Refusal(f"{loaded[labels.index('')].source} has nothing in the column '{column}'.")
    spellings = {label.casefold(): label for label in reversed(labels)}
    return [spellings[label.casefold()] for label in labels]


def file_names(loaded: Sequence[Loaded]) -> list[str]:
    return [item.path.with_name(item.path.name.removesuffix(".gz")).stem for item in loaded]


def announce(common: Common, entry: MethodEntry, detail: str, **more: Any) -> None:
    common.out.record(
        entry.as_json() | more, f"Trained {entry.name}, version {entry.version}: {detail}."
    )
    for warning in entry.summary["warnings"]:
        common.out.warn(f"{entry.name}: {warning}")


def parse_region(text: str, option: str) -> Region:
    low, high = _ends(text, option)
    if low is None or high is None or low == high:
        raise Refusal(f"{option} {text} must be two different numbers, as LO:HI.")
    return min(low, high), max(low, high)


def parse_limit(text: str, option: str) -> Limit:
    name, _, ends = text.rpartition("=")
    low, high = _ends(ends, option)
    ends_given = [end for end in (low, high) if end is not None]
    if not name or not ends_given or ends_given != sorted(ends_given):
        raise Refusal(f"{option} {text} must be written NAME=LO:HI, with LO no more than HI.")
    return Limit(name.strip(), low, high)


def _ends(text: str, option: str) -> tuple[float | None, float | None]:
    """Either end may be left empty."""
    try:
        low, high = (float(end) if end.strip() else None for end in text.split(":"))
    except ValueError:
        low = high = math.nan
    if not all(end is None or math.isfinite(end) for end in (low, high)):
        raise Refusal(f"{option} needs numbers written LO:HI, not '{text}'.")
    return low, high
