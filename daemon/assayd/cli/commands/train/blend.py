"""Make a method that finds how much of each known component a blend holds."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from assayd.cli.common import Common
from assayd.cli.components import amounts_in
from assayd.cli.prompts import await_sample
from assayd.cli.sources import Files, Loaded
from assayd.cli.training import (
    Training,
    announce,
    file_names,
    labels_of,
    parse_limit,
    spectra_of,
    technique_of,
)
from assayd.store import Store
from assayd_models.errors import Refusal
from assayd_models.quantify.amounts import checked_limits, numbers_in
from assayd_models.quantify.blend import BlendMethod
from assayd_models.quantify.blend.bounds import Bounds
from assayd_models.quantify.blend.fitting import ESTIMATORS, require_estimator
from assayd_models.spectrum import Spectrum


def command(
    files: Files,
    training: Training,
    common: Common,
    name: Annotated[str, Option(help="The method's name.")],
    by: Annotated[
        str | None,
        Option(metavar="COLUMN", help="Names the pure spectra; else the files' names do."),
    ] = None,
    estimator: Annotated[str, Option(metavar="|".join(ESTIMATORS))] = "exact",
    bounds: Annotated[
        list[str] | None, Option(metavar="NAME=LO:HI", help="Equal ends fix it. Repeatable.")
    ] = None,
    response: Annotated[
        str | None, Option(metavar="COLUMN", help="Signal per unit mass, over the pure spectrum's.")
    ] = None,
    standards: Annotated[
        list[Path] | None, Option(metavar="FILE", help="Known blends, with a column a component.")
    ] = None,
    components: Annotated[
        str | None, Option(metavar="A,B", help="Those in the standards, or to be scanned pure.")
    ] = None,
    unit: Annotated[str | None, Option(help="Of the amounts, if they are not fractions.")] = None,
    knots: Annotated[
        float | None, Option(min=1e-3, metavar="SPACING", help="Of exact's baseline.")
    ] = None,
    max_misfit: Annotated[
        float | None, Option(min=0, max=1, metavar="SHARE", help="A scan with more is invalid.")
    ] = None,
) -> None:
    author = common.authorise("train")
    listed = [part.strip() for part in (components or "").split(",") if part.strip()]
    if not (files.paths or training.instrument or standards):
        raise Refusal(
            "give the pure spectra as files or by --instrument NAME, or give --standards."
        )
    # A slip in the options must not come to light only after every component has been scanned.
    ranges = [parse_limit(text, "--bounds") for text in bounds or []]
    regions, pipeline, limits = training.regions, training.pipeline, training.limits
    mixed = _from_files(common, files, training, standards)
    if training.instrument is None:
        loaded = _from_files(common, files, training, files.paths)
        names = labels_of(loaded, by) if by else file_names(loaded)
    else:
        files.require_either(training.instrument)
        _require_scannable(listed, unit, "--by" if by else "--response" if response else None)
        require_estimator(estimator)
        amounts_in(spectra_of(mixed), listed, every=False)
        Bounds.of(ranges, listed, closed=unit is None and estimator != "pls")
        checked_limits(limits, listed, fractions=unit is None)
        names, loaded = _scanned(common, files, training, listed)
    pure, known = spectra_of(loaded), spectra_of(mixed)
    wanted = list(dict.fromkeys([*names, *listed]))
    method = BlendMethod.fit(
        names,
        pure,
        technique_of([*loaded, *mixed], files),
        estimator=estimator,
        standards=known,
        amounts=amounts_in(known, wanted, every=not pure),
        bounds=ranges,
        response=_response(names, pure, response) if response else None,
        unit=unit,
        regions=regions,
        pipeline=pipeline,
        knots=knots,
        max_misfit=max_misfit,
        limits=limits,
    )
    with Store(common.site) as store:
        entry = store.methods.add(name, method, [*pure, *known], author)
    announce(common, entry, f"{', '.join(method.components)}, by {estimator}")
    if method.merit and not common.json:
        _show_merit(common, method.merit, unit)


def _from_files(
    common: Common, files: Files, training: Training, paths: list[Path] | None
) -> list[Loaded]:
    if not paths:
        return []
    return replace(training, instrument=None).gather(common, replace(files, paths=paths))


def _require_scannable(listed: list[str], unit: str | None, column_option: str | None) -> None:
    if column_option:
        raise Refusal(f"{column_option} names a column of a file, and scans have none. Omit it.")
    if len(set(listed)) < (1 if unit else 2):
        raise Refusal("with --instrument, say which pure components to scan: --components A,B.")


def _scanned(
    common: Common, files: Files, training: Training, listed: list[str]
) -> tuple[list[str], list[Loaded]]:
    """The component of each pure spectrum, and the spectra."""
    names: list[str] = []
    loaded: list[Loaded] = []
    for component in listed:
        await_sample(common, f"Present pure {component}")
        loaded += training.gather(common, files)
        names += [component] * (len(loaded) - len(names))
    return names, loaded


def _response(names: Sequence[str], pure: Sequence[Spectrum], column: str) -> dict[str, float]:
    factors: dict[str, float] = {}
    for name, factor in zip(names, numbers_in(pure, column).tolist(), strict=True):
        if factors.setdefault(name, factor) != factor:
            raise Refusal(
                f"the spectra of {name} differ in the column '{column}'. Give one factor."
            )
    return factors


def _show_merit(common: Common, merit: dict[str, dict[str, Any]], unit: str | None) -> None:
    scales = dict.fromkeys(("rmsep", "bias", "sep"), 1 if unit else 100) | {"re_percent": 1}
    rows = [
        [
            name,
            *(None if own[key] is None else f"{by * own[key]:.3g}" for key, by in scales.items()),
        ]
        for name, own in merit.items()
        if own["rmsep"] is not None
    ]
    headings = (f"{figure} ({unit or '%'})" for figure in ("RMSEP", "Bias", "SEP"))
    common.out.grid(["Cross-validated", *headings, "RE (%)"], rows)
