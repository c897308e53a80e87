"""Make a library of known spectra to search."""

from typing import Annotated

from typer import Option

from assayd.cli.common import Common
from assayd.cli.sources import Files
from assayd.cli.training import Training, announce, labels_of, spectra_of, technique_of
from assayd.store import Store
from assayd_models.identity.library import USUAL_MIN_HQI, Library


def command(
    files: Files,
    training: Training,
    common: Common,
    name: Annotated[str, Option(help="The library's name.")],
    by: Annotated[
        str | None, Option(metavar="COLUMN", help="Names the entries; else the files' names do.")
    ] = None,
    min_hqi: Annotated[float, Option(help="The best hit passes from here up.")] = USUAL_MIN_HQI,
    max_shift: Annotated[
        float | None, Option(help="How far a scan may be moved along its axis to match.")
    ] = None,
) -> None:
    author = common.authorise("train")
    loaded = training.gather(common, files)
    by_file = [item.path.with_name(item.path.name.removesuffix(".gz")).stem for item in loaded]
    library = Library.fit(
        labels_of(loaded, by) if by else by_file,
        spectra_of(loaded),
        technique_of(loaded, files),
        regions=training.regions,
        pipeline=training.pipeline,
        min_hqi=min_hqi,
        max_shift=max_shift,
        limits=training.limits,
    )
    with Store(common.site) as store:
        entry = store.methods.add(name, library, spectra_of(loaded), author)
    announce(
        common, entry, "{n_spectra} spectra of {n_materials} materials".format(**entry.summary)
    )
