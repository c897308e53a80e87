"""Check an instrument against a standard, or list when each is next due."""

from collections.abc import Iterable
from typing import Annotated, Any

import msgspec
import typer
from typer import Option

from assayd.checks.policy import FILES, Limits, read_policy
from assayd.cli.common import Common
from assayd.cli.measuring import Measuring, measure
from assayd.cli.sources import Files
from assayd.cli.wording import sentence
from assayd_models.checks.standards import Standard, find_standard
from assayd_models.errors import Refusal
from assayd_models.technique import Technique

_TECHNIQUE_OF_KIND = {
    "raman": Technique.RAMAN,
    "ftir": Technique.FTIR,
    "fpa": Technique.FTIR,
    "xrd": Technique.XRPD,
}


def command(
    files: Files,
    how: Measuring,
    common: Common,
    standard: Annotated[
        str | None,
        Option(
            metavar="NAME", help="polystyrene, paracetamol, cyclohexane, calcite, silicon, lab6."
        ),
    ] = None,
    of: Annotated[
        str | None, Option(metavar="INSTRUMENT", help="The instrument that the files came from.")
    ] = None,
    handheld: Annotated[bool, Option("--handheld", help="Use the wider Raman tolerances.")] = False,
    tolerance: Annotated[float | None, Option(help="For every band, in cm⁻¹ or degrees.")] = None,
    lattice: Annotated[float | None, Option(metavar="Å", help="From the certificate.")] = None,
    listing: Annotated[bool, Option("--list", help="Show which instruments are in check.")] = False,
) -> None:
    if listing:
        return _list(common)
    from assayd.checks.storing import stored_check
    from assayd.store import Store

    if standard is None:
        raise Refusal("say which standard, such as --standard polystyrene.")
    files.require_either(how.instrument)
    if of is not None and how.instrument is not None:
        raise Refusal("--of goes with files. Leave it out when scanning with --instrument.")
    author, instrument = common.authorise("measure"), how.instrument or of
    found = find_standard(standard, _technique(common, files, instrument))
    limited = _limited(common, found, instrument or FILES, handheld, tolerance, lattice)
    with Store(common.site) as store:
        method = stored_check(store, limited, author)
    return _show(common, measure(common, files, how, "check", method, of))


def _technique(common: Common, files: Files, instrument: str | None) -> Technique | None:
    kind = common.site.config.instrument(instrument)[0].kind if instrument else ""
    if technique := files.technique or _TECHNIQUE_OF_KIND.get(kind):
        return technique
    return next(
        (loaded.measurement.technique for loaded in files.load((files.paths or [])[:1])), None
    )


def _limited(
    common: Common,
    standard: Standard,
    instrument: str,
    handheld: bool,
    tolerance: float | None,
    lattice_angstrom: float | None,
) -> Standard:
    policy = read_policy(common.site.config)
    try:
        own = msgspec.convert(
            {"tolerance": tolerance, "lattice_angstrom": lattice_angstrom}, Limits
        )
    except msgspec.ValidationError:
        raise Refusal("--tolerance and --lattice must be numbers above 0.") from None
    if policy.requires(instrument) and (handheld or own != Limits()):
        raise Refusal(
            f"this site requires checks of {instrument}, so their limits come from [checks] in "
            "assayd.toml. Leave out --handheld, --tolerance and --lattice."
        )
    return own.over(policy.limited(standard, handheld or instrument in policy.handheld))


def _show(common: Common, results: Iterable[dict[str, Any]]) -> None:
    passed = True
    for result in results:
        common.out.verdict(result, sentence(result))
        passed &= result["verdict"] == "pass"
        if not common.json and result.get("peaks"):
            headings = ["Expected", "Found", "Off by", "Limit", "Width", "Signal-to-noise"]
            common.out.grid(headings, map(_row, result["peaks"]))
    raise typer.Exit(0 if passed else 1)


def _row(peak: dict[str, Any]) -> list[str]:
    expected, found, limit = peak["expected"], peak["found"], f"±{peak['tolerance']:g}"
    places = 3 if expected < 180 else 2
    if found is None:
        return [f"{expected:.{places}f}", "nothing", "", limit, "", ""]
    positions = [f"{expected:.{places}f}", f"{found:.{places}f}", f"{found - expected:+.{places}f}"]
    return [*positions, limit, f"{peak['fwhm']:.{places}f}", f"{peak['snr']:.0f}"]


def _list(common: Common) -> None:
    from assayd.checks.history import History
    from assayd.store import Store

    common.authorise("read")
    with Store(common.site) as store:
        standings = History(store).standings()
    common.out.table(
        (standing.as_json() for standing in standings),
        {
            "Instrument": lambda one: one["instrument"],
            "Technique": lambda one: one["technique"],
            "State": lambda one: one["state"],
            "Required": lambda one: "yes" if one["required"] else "no",
            "Standard": lambda one: one["standard"],
            "Checked (UTC)": lambda one: (one["checked_at"] or "")[:16].replace("T", " "),
            "Expires (UTC)": lambda one: (one["expires_at"] or "")[:16].replace("T", " "),
        },
        if_empty="No instruments and no checks. Run assayd check --standard NAME.",
    )
    raise typer.Exit(int(any(one.required and one.state != "current" for one in standings)))
