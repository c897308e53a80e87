"""A standard-addition series, gathered from files or sample by sample, and judged as one scan."""

from collections.abc import Sequence
from typing import Any

import msgspec

from assayd.analysis.admission import admit
from assayd.analysis.analyst import Analyst
from assayd.cli.common import Common
from assayd.cli.measuring import Measuring, judge_here
from assayd.cli.prompts import await_sample, listed_fractions
from assayd.cli.sources import Files
from assayd.cli.training import spectra_of
from assayd.order import Order
from assayd.scan import Scan
from assayd.store import Store
from assayd_models.errors import Refusal
from assayd_models.quantify.addition import AdditionMethod
from assayd_models.quantify.amounts import numbers_in
from assayd_models.window import as_spectrum


def measure_series(
    common: Common, files: Files, how: Measuring, name: str, added: str
) -> list[dict[str, Any]]:
    files.require_either(how.instrument)
    order = how.order(common, name)
    with Store(common.site) as store:
        analyst = Analyst(store)
        admit(analyst, order, "quantify")
        method = analyst.catalogue.method(analyst.catalogue.find(name))
    if not isinstance(method, AdditionMethod):
        raise Refusal(f"--added is for addition methods, and '{name}' is a {method.kind} method.")
    if how.instrument is None:
        scan = _from_files(files, added, method, order)
    else:
        scan = _collected(common, how, listed_fractions(added, "--added"), method, order)
    return judge_here(common, [scan], "quantify")


def _from_files(files: Files, column: str, method: AdditionMethod, order: Order) -> Scan:
    loaded = files.load()
    patterns = spectra_of(loaded)
    return Scan(
        measurement=method.series(patterns, numbers_in(patterns, column).tolist()),
        order=order,
        source=", ".join(dict.fromkeys(item.path.name for item in loaded)),
        flaws=tuple(dict.fromkeys(flaw for item in loaded for flaw in item.flaws)),
    )


def _collected(
    common: Common, how: Measuring, amounts: Sequence[float], method: AdditionMethod, order: Order
) -> Scan:
    """Each pattern is stored as it comes, so none is lost if the series is given up."""
    if not how.scans:
        raise Refusal("a series needs --scans of 1 or more: the mounts of each mixture.")
    mounts = [amount for amount in amounts for _ in range(how.scans)]
    once = msgspec.structs.replace(order, method=None)
    ids = []
    for number, amount in enumerate(mounts, start=1):
        mixture = f"the mixture that has {100 * amount:g}% added"
        await_sample(common, f"{number} of {len(mounts)}: fill the holder with {mixture}")
        (done,) = Measuring(how.instrument, 1, how.settings).acquire(common, once, None)
        ids.append(done.scan["id"])
    with Store(common.site) as store:
        scans = [store.scans.get(id) for id in ids]
    return Scan(
        measurement=method.series([as_spectrum(scan.measurement) for scan in scans], mounts),
        order=order,
        instrument=how.instrument,
        settings={"scans": ids},
        flaws=tuple(dict.fromkeys(flaw for scan in scans for flaw in scan.flaws)),
    )
