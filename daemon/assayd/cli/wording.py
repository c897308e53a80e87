"""A result in words. It goes by the figures that are there, not by the kind of method."""

import math
from collections.abc import Mapping
from typing import Any


def subject(result: Mapping[str, Any]) -> str:
    named = [f"{key} {result[key]}" for key in ("lot", "container") if result.get(key)]
    return ", ".join(filter(None, [result.get("source"), *named])) or result.get("instrument") or ""


def figures(result: Mapping[str, Any]) -> str:
    """The few that matter most, on one line."""
    if result.get("p_value") is not None:
        return f"p = {result['p_value']:.3g}, α = {result['alpha']:.3g}"
    if result.get("hits"):
        return f"HQI {result.get('mixture_hqi', result['hits'][0]['hqi']):.1f}"
    amounts = list((result.get("values") or {}).items())
    if "n_pixels" in result:  # of an image's many figures, only the shares are fractions
        amounts = [(name, found) for name, found in amounts if name.startswith("share:")]
    return ", ".join(f"{name} {amount(found, result.get('unit'))}" for name, found in amounts)


def amount(found: Mapping[str, Any], unit: str | None = None) -> str:
    """A value ± one SD, to the SD's second figure. A mass fraction is shown in percent."""
    value, sd = found.get("value"), found.get("sd")
    if value is None:
        return "unknown"
    scale, suffix = (1, f" {unit}") if unit else (100, "%")
    if not sd:
        return f"{scale * value:.4g}{suffix}"
    places = min(max(1 - math.floor(math.log10(scale * sd)), 0), 9 if unit else 3)
    return f"{scale * value:z.{places}f} ± {scale * sd:.{places}f}{suffix}"


def sentence(result: Mapping[str, Any]) -> str:
    detail = "; ".join(filter(None, [figures(result), f"{result['method']}@{result['version']}"]))
    lines = [f"{subject(result)}: {result['reason'].rstrip('.')}. [{detail}]"]
    if "p_value" not in result:
        lines += map(_hit, result.get("hits", []))
    if result.get("slope") is not None and result.get("r_squared") is not None:
        lines.append(f"{'':8}{_addition_line(result)}")
    if result.get("plot"):
        lines.append(f"{'':8}Plot: {result['plot']}")
    return "\n".join(lines)


def _hit(hit: Mapping[str, Any]) -> str:
    share = f", {hit['share']:.0%} of the signal" if "share" in hit else ""
    return f"{hit['hqi']:13.1f}  {hit['material']}{share}"


def _addition_line(result: Mapping[str, Any]) -> str:
    line = "Slope {slope:.4g}, intercept {intercept:.4g}, R² {r_squared:.4f}".format_map(result)
    limit = result.get("detection_limit")
    return line if limit is None else f"{line}, detection limit {100 * limit:.2g}%"
