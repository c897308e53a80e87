"""Map the peaks or components in every pixel of an image."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Annotated, Any

from msgspec.structs import replace
from typer import Argument, Option

from assayd.analysis.admission import admit
from assayd.analysis.analyst import Analyst
from assayd.cli import imaging
from assayd.cli.common import Common
from assayd.cli.imaging import PictureFormat, Pictures, Working
from assayd.cli.measuring import Measuring, plotted, show
from assayd.cli.sources import Files
from assayd.imaging import products
from assayd.imaging.executors import engaged
from assayd.imaging.scratch import Scratch
from assayd.imaging.stored import Mapped, image_method
from assayd.order import Order
from assayd.scan import Scan
from assayd.store import Store
from assayd.store.results import Result
from assayd_models.errors import Refusal
from assayd_models.imaging.profiles import Pixel, require_inside
from assayd_models.outcome import Outcome
from assayd_models.spectrum import Cube


@dataclass(frozen=True)
class Writing:
    out: Annotated[Path | None, Option(metavar="DIR", help="Write maps.npz and pictures here.")] = (
        None
    )
    pixel: Annotated[
        list[str] | None, Option(metavar="ROW,COLUMN", help="Draw the fit here. Repeatable.")
    ] = None
    pictures: Pictures = PictureFormat.PNG

    @property
    def pixels(self) -> list[Pixel]:
        return [imaging.parse_pixel(text, "--pixel") for text in self.pixel or []]

    def write(self, mapped: Mapped, cube: Cube, subfolder: str) -> dict[str, Any]:
        """The keys that name the files."""
        if self.out is None:
            return {}
        folder, drawn = self.out / subfolder, []
        maps = products.save_maps(mapped, folder)
        if self.pictures is not PictureFormat.NONE:
            drawn = products.save_pictures(mapped, cube, self.pixels, folder, self.pictures)
        return {"maps": str(maps), "pictures": list(map(str, drawn))}


def command(
    method: Annotated[str, Argument(metavar="METHOD", help="NAME, or NAME@VERSION.")],
    files: Files,
    writing: Writing,
    working: Working,
    how: Measuring,
    common: Common,
) -> None:
    imaging.spare_the_collector()
    files.require_either(how.instrument)
    if writing.pixels and writing.out is None:
        raise Refusal("--pixel draws a picture, so it needs --out DIR.")
    if how.instrument and (working.threads or working.scheduler):
        raise Refusal("the daemon fits an instrument's images. Set [workers] in assayd.toml.")
    order = how.order(common, method)
    if writing.out:
        imaging.require_writable(writing.out)
    with imaging.cancellable(common), Store(common.site) as store:
        if how.instrument is None:
            results = _from_files(common, store, order, files, writing, working)
        else:
            results = _from_instrument(common, store, order, how, writing)
        show(common, _described(common, plotted(common, results, how.plot)))


def _from_files(
    common: Common, store: Store, order: Order, files: Files, writing: Writing, working: Working
) -> Iterator[dict[str, Any]]:
    paths, finder = files.paths or [], Analyst(store)
    admit(finder, order, "image", len(paths))
    entry = finder.catalogue.find(str(order.method))
    method, order = image_method(finder.catalogue.method(entry)), replace(order, method=entry.id)
    images = [imaging.opened(files, path) for path in paths]
    for image, pixel in product(images, writing.pixels):
        require_inside(pixel, image.shape)
    with engaged(working.config(common)) as map_tiles:
        for number, (path, image) in enumerate(zip(paths, images, strict=True), start=1):
            with Scratch(common.site.root) as scratch:
                cube = imaging.whole(files, path, image, scratch)
                # Fitted first, so that a cluster's failure is not logged as the image's.
                with imaging.progress(common, map_tiles, cube, path.name) as reporting:
                    outcome = method.apply_with(cube, reporting, scratch.allocate)
                source = path.name.encode(errors="replace").decode()
                result = _logged(store, Scan(measurement=cube, order=order, source=source), outcome)
                subfolder = f"{number}-{Path(source).stem}" if len(paths) > 1 else ""
                mapped = Mapped(result, method, outcome.arrays)
                written = writing.write(mapped, cube, subfolder) if mapped.maps else {}
            yield result.as_json() | written


def _logged(store: Store, scan: Scan, outcome: Outcome) -> Result:
    result = Analyst(store, lambda *_: [outcome]).process([scan])[scan.id]
    assert result
    return result


def _from_instrument(
    common: Common, store: Store, order: Order, how: Measuring, writing: Writing
) -> Iterator[dict[str, Any]]:
    for number, done in enumerate(how.acquire(common, order, "image"), start=1):
        assert done.result
        written = {}
        if writing.out and (mapped := Mapped.load(store, store.results.get(done.result["id"]))):
            cube = store.scans.get(mapped.result.scan_id).measurement
            assert isinstance(cube, Cube)
            written = writing.write(mapped, cube, "" if how.scans == 1 else str(number))
        yield done.result | written


def _described(common: Common, results: Iterable[dict[str, Any]]) -> Iterator[dict[str, Any]]:
    """Follow each verdict with its figures, for people."""
    for result in results:
        yield result
        values = result.get("values") or {}
        if common.json or not values:
            continue
        names = [key.removeprefix("share:") for key in values if key.startswith("share:")]
        rows = [
            (
                name,
                f"{values[f'share:{name}']['value']:.1%}",
                f"{mean['value']:.4g}",
                f"{mean['sd']:.2g}",
            )
            for name in names
            if (mean := values[f"mean:{name}"])["value"] is not None
        ]
        if rows:
            common.out.grid(["Map", "Share of area", "Mean", "SD"], rows)
        where = f" Maps and pictures: {Path(result['maps']).parent}" if "maps" in result else ""
        common.out.say(f"Result {result['id']}.{where}")
