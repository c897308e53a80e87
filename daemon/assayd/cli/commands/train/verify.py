"""Make a method that passes one material and fails all others."""

from typing import Annotated

from typer import Option

from assayd.cli.common import Common
from assayd.cli.sources import Files
from assayd.cli.training import Training, announce, labels_of, spectra_of, technique_of
from assayd.store import Store
from assayd_models.errors import Refusal
from assayd_models.identity import VerifyMethod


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
    loaded = training.gather(common, files)
    technique = technique_of(loaded, files)
    names = labels_of(loaded, by) if by else [str(name)] * len(loaded)
    trained = []
    for material in dict.fromkeys(names):
        own = [item for item, label in zip(loaded, names, strict=True) if label == material]
        method = VerifyMethod.fit(
            material,
            spectra_of(own),
            technique,
            groups=labels_of(own, group) if group else None,
            regions=training.regions,
            pipeline=training.pipeline,
            alpha=alpha,
            limits=training.limits,
            t2_alone=t2_alone,
        )
        trained.append((method, spectra_of(own)))
    with Store(common.site) as store, store.ledger.transaction():
        entries = [store.methods.add(m.material, m, own, author, packaging) for m, own in trained]
    for entry in entries:
        announce(common, entry, "{n_spectra} spectra, α = {alpha:.3g}".format(**entry.summary))
