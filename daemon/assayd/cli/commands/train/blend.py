"""Make a method that finds how much of each known component a blend holds."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from assayd.cli.common import Common
from assayd.cli.components import amounts_in
from assayd.cli.prompts import await_sample
from assayd.cli.sources import Files, Loaded
from assayd.cli.training import Training, announce, labels_of, parse_limit, spectra_of, technique_of
from assayd.store import Store
from assayd_models.errors import Refusal
from assayd_models.quantify.amounts import numbers_in
from assayd_models.quantify.blend import BlendMethod
from assayd_models.quantify.blend.fitting import ESTIMATORS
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
    names, loaded = _pure(common, files, training, by, listed)
    mixed = files.load(standards or [])
    pure, known = spectra_of(loaded), spectra_of(mixed)
    wanted = list(dict.fromkeys([*names, *listed]))
    method = BlendMethod.fit(
        names,
        pure,
        technique_of([*loaded, *mixed], files),
        estimator=estimator,
        standards=known,
        amounts=amounts_in(known, wanted, every=not pure),
        bounds=[parse_limit(text, "--bounds") for text in bounds or []],
        response=_response(names, pure, response) if response else None,
        unit=unit,
        regions=training.regions,
        pipeline=training.pipeline,
        knots=knots,
        max_misfit=max_misfit,
        limits=training.limits,
    )
    with Store(common.site) as store:
        entry = store.methods.add(name, method, [*pure, *known], author)
    announce(common, entry, f"{', '.join(method.components)}, by {estimator}")
    if method.merit and not common.json:
        _show_merit(common, method.merit, unit)


def _pure(
    common: Common, files: Files, training: Training, by: str | None, listed: list[str]
) -> tuple[list[str], list[Loaded]]:
    """The pure spectra, after the component of each."""
    if training.instrument is None:
        loaded = files.load()
        stems = [item.path.with_name(item.path.name.removesuffix(".gz")).stem for item in loaded]
        return labels_of(loaded, by) if by else stems, loaded
    files.require_either(training.instrument)
    if not listed:
        raise Refusal("with --instrument, say which pure components to scan: --components A,B.")
    names: list[str] = []
    loaded = []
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
