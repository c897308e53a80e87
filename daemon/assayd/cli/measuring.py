"""What the measuring commands share: get the scans, have them judged, show the results."""

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from assayd.cli.common import Common
from assayd.cli.sources import Files, Loaded
from assayd.cli.wording import sentence
from assayd.config import require_instrument_name
from assayd.order import Order
from assayd_models.errors import Refusal

if TYPE_CHECKING:
    from assayd.bus.control import Done
    from assayd.scan import Scan

Origin = Annotated[
    str | None,
    Option(
        "--of", metavar="INSTRUMENT", help="Where the files came from, for its axis correction."
    ),
]


@dataclass(frozen=True)
class Measuring:
    instrument: Annotated[
        str | None, Option(metavar="NAME", help="Scan with this, through the daemon.")
    ] = None
    scans: Annotated[
        int, Option(min=0, metavar="N", help="How many scans to take; 0 streams until stopped.")
    ] = 1
    settings: Annotated[
        list[str] | None, Option("--set", metavar="KEY=VALUE", help="A setting for this scan.")
    ] = None
    lot: Annotated[str | None, Option(metavar="TEXT", help="The lot's number.")] = None
    container: Annotated[str | None, Option(metavar="TEXT", help="The container's number.")] = None
    note: Annotated[
        str | None, Option("--reason", metavar="TEXT", help="Why, as for a retest.")
    ] = None

    plot: Annotated[
        Path | None, Option(metavar="DIR", help="Draw each scan over what was expected.")
    ] = None

    def order(self, common: Common, method: str | None, **options: Any) -> Order:
        operator = common.authorise("measure")
        return Order(method, options, operator, self.lot, self.container, self.note)

    def acquire(self, common: Common, order: Order, action: str | None) -> Iterator["Done"]:
        """Each scan is asked for in turn, so the laser rests as soon as this command ends."""
        from assayd.bus.client import DaemonClient

        if self.instrument is None:
            raise Refusal("say which instrument, with --instrument NAME.")
        settings = dict(map(_setting, self.settings or []))
        with DaemonClient(common.site) as daemon:
            for _ in range(self.scans) if self.scans else itertools.count():
                with common.out.progress() as progress:
                    done = daemon.scan(
                        self.instrument, order, action=action, settings=settings, progress=progress
                    )
                yield done


def measure(
    common: Common,
    files: Files,
    how: Measuring,
    action: str,
    method: str,
    of: str | None = None,
    **options: Any,
) -> Iterable[dict[str, Any]]:
    """The committed results, from the files or from the instrument."""
    files.require_either(how.instrument)
    order = how.order(common, method, **options)
    if how.instrument is not None:
        results = (done.result for done in how.acquire(common, order, action) if done.result)
        return plotted(common, results, how.plot)
    scans = [as_scan(loaded, order, of) for loaded in files.load()]
    return plotted(common, judge_here(common, scans, action), how.plot)


def as_scan(loaded: Loaded, order: Order, instrument: str | None = None) -> "Scan":
    from assayd.scan import Scan

    if instrument is not None:
        require_instrument_name(instrument)
    return Scan(
        measurement=loaded.measurement,
        order=order,
        instrument=instrument,
        source=loaded.source,
        flaws=loaded.flaws,
    )


def judge_here(common: Common, scans: Sequence["Scan"], action: str) -> list[dict[str, Any]]:
    """The daemon's analysis and logging, in this process."""
    from assayd.analysis.admission import admit
    from assayd.analysis.analyst import Analyst
    from assayd.store import Store

    with Store(common.site) as store:
        analyst = Analyst(store)
        admit(analyst, scans[0].order, action, len(scans))
        return [result.as_json() for result in analyst.process(scans).values() if result]


def plotted(
    common: Common, results: Iterable[dict[str, Any]], folder: Path | None
) -> Iterator[dict[str, Any]]:
    """The results. If there is a folder, each is drawn there and gains the key `plot`."""
    if folder is None:
        yield from results
        return
    from assayd import plots
    from assayd.store import Store

    folder.mkdir(parents=True, exist_ok=True)
    with Store(common.site) as store:
        for result in results:
            path = folder / f"{result['id']}.png"
            if figure := plots.result_figure(store, store.results.get(result["id"])):
                path.write_bytes(plots.render(figure, "png"))
            yield result | {"plot": str(path) if figure else None}


def show(common: Common, results: Iterable[Mapping[str, Any]]) -> None:
    """Print each result as it comes, then exit with 1 unless all passed."""
    passed = True
    for result in results:
        common.out.verdict(result, sentence(result))
        passed &= result["verdict"] == "pass"
    raise typer.Exit(0 if passed else 1)


def _setting(text: str) -> tuple[str, Any]:
    import msgspec

    key, equals, value = text.partition("=")
    if not equals:
        raise Refusal(f"--set {text} must be written KEY=VALUE.")
    try:
        return key.strip(), msgspec.json.decode(value)
    except msgspec.DecodeError:
        return key.strip(), value
