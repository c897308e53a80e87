"""A result in words. It goes by the figures that are there, not by the kind of method."""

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
        return f"HQI {result['hits'][0]['hqi']:.1f}"
    return ""


def sentence(result: Mapping[str, Any]) -> str:
    detail = "; ".join(filter(None, [figures(result), f"{result['method']}@{result['version']}"]))
    lines = [f"{subject(result)}: {result['reason'].rstrip('.')}. [{detail}]"]
    if "p_value" not in result:
        lines += [f"{hit['hqi']:13.1f}  {hit['material']}" for hit in result.get("hits", [])]
    if result.get("plot"):
        lines.append(f"{'':8}Plot: {result['plot']}")
    return "\n".join(lines)
