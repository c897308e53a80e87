"""Make a method that finds one crystal form's content by standard addition."""

from pathlib import Path
from typing import Annotated

from typer import Option

from assayd.cli.common import Common
from assayd.cli.sources import Files
from assayd.cli.training import Training, announce, parse_region, spectra_of, technique_of
from assayd.store import Store
from assayd_models.quantify.addition.method import ESTIMATORS, AdditionMethod


def command(
    files: Files,
    training: Training,
    common: Common,
    name: Annotated[str, Option(help="The method's name.")],
    estimator: Annotated[str, Option(metavar="|".join(ESTIMATORS))] = "profile",
    interferents: Annotated[
        list[Path] | None, Option(metavar="FILE", help="Patterns of the matrix. Repeatable.")
    ] = None,
    blanks: Annotated[
        list[Path] | None, Option(metavar="FILE", help="Patterns with no analyte. Repeatable.")
    ] = None,
    internal_standard: Annotated[
        float, Option(metavar="SHARE", help="Its mass fraction of every mixture.")
    ] = 0.0,
    exclude: Annotated[
        list[str] | None, Option(metavar="LO:HI", help="Leave this range out. Repeatable.")
    ] = None,
) -> None:
    author = common.authorise("train")
    loaded = training.gather(common, files)
    pure = spectra_of(loaded)
    others, empty = spectra_of(files.load(interferents or [])), spectra_of(files.load(blanks or []))
    method = AdditionMethod.fit(
        pure,
        technique_of(loaded, files),
        estimator=estimator,
        interferents=others,
        blanks=empty,
        internal_standard=internal_standard,
        regions=training.regions,
        excluded=[parse_region(text, "--exclude") for text in exclude or []],
        pipeline=training.pipeline,
        limits=training.limits,
    )
    with Store(common.site) as store:
        entry = store.methods.add(name, method, [*pure, *others, *empty], author)
    announce(common, entry, f"standard addition by {estimator}")
