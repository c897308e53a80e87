"""Make a method that passes one material and fails all others.

Unless told otherwise, it chooses the range, preprocessing and α that best part the material from
the site's others.
"""

from typing import Annotated

from typer import Option

from assayd.cli.common import Common
from assayd.cli.identity import announce_verify
from assayd.cli.sources import Files
from assayd.cli.training import Training, labels_of, spectra_of, technique_of
from assayd.identity.materials import by_name
from assayd.identity.training import train_verify
from assayd.store import Store
from assayd_models.errors import Refusal


def command(
    files: Files,
    training: Training,
    common: Common,
    name: Annotated[str | None, Option(help="The material's name.")] = None,
    by: Annotated[str | None, Option(metavar="COLUMN", help="One method for each label.")] = None,
    group: Annotated[str | None, Option(metavar="COLUMN", help="Lot, day or operator.")] = None,
    alpha: Annotated[float | None, Option(help="The share of good scans that may fail.")] = None,
    packaging: Annotated[str | None, Option(help="What the scans were taken through.")] = None,
    t2_alone: Annotated[bool, Option("--t2-alone", help="The published test. Unsafe.")] = False,
) -> None:
    if (name is None) == (by is None):
        raise Refusal("give either --name NAME, or --by COLUMN for one method per label.")
    author = common.authorise("train")
    options = {
        "regions": training.regions,
        "pipeline": training.pipeline,
        "limits": training.limits,
    }
    loaded = training.gather(common, files)
    names = labels_of(loaded, by) if by else [str(name)] * len(loaded)
    materials = by_name(names, spectra_of(loaded), labels_of(loaded, group) if group else None)
    technique = technique_of(loaded, files)
    with Store(common.site) as store, common.out.progress() as progress:
        added = train_verify(
            store,
            materials,
            technique,
            author,
            packaging,
            progress,
            alpha=alpha,
            t2_alone=t2_alone,
            **options,
        )
    for entry in added.entries:
        announce_verify(common, entry, added.flags)
