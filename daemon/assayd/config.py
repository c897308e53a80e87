"""`assayd.toml`."""

import re
import tomllib
from pathlib import Path
from typing import Annotated, Any, TypeVar

import msgspec
from msgspec import Meta

from assayd_models.errors import Refusal

T = TypeVar("T")


class Table(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """A table of the file. A misspelt key is an error, not a silent default."""


class BusConfig(Table, frozen=True):
    drivers: str | None = None  # a socket in the site's folder if not set
    announcements: str | None = None


class DriverConfig(Table, frozen=True):
    """The keys that every instrument has. The rest of its table is its driver's settings."""

    kind: str
    simulated: bool = False
    stream_method: str | None = None
    stream_interval_s: Annotated[float, Meta(ge=0)] = 0.0
    spool_mb: Annotated[float, Meta(gt=0)] = 1024.0


class Config(Table, frozen=True):
    regulated: bool = False
    bus: BusConfig = BusConfig()
    # Each of these is checked, with `convert`, by the part of assayd that uses it.
    barcodes: dict[str, Any] = {}
    checks: dict[str, Any] = {}
    station: dict[str, Any] = {}
    users: dict[str, Any] = {}
    webhook: dict[str, Any] = {}
    workers: dict[str, Any] = {}
    instruments: dict[str, dict[str, Any]] = {}

    def instrument(self, name: str) -> tuple[DriverConfig, dict[str, Any]]:
        """An instrument's common keys, and its driver's."""
        if name not in self.instruments:
            known = ", ".join(self.instruments) or "none"
            raise Refusal(f"assayd.toml has no instrument '{name}'. It has: {known}.")
        own = dict(self.instruments[name])
        common = {key: own.pop(key) for key in DriverConfig.__struct_fields__ if key in own}
        return convert(common, DriverConfig, f"instruments.{name}"), own


def load(path: Path) -> Config:
    data = path.read_bytes()
    if data.isascii() and b"\0" not in data:
        text = data.decode()
    else:
        from assayd_drivers.files.text import decode_text  # slow to import, and seldom needed

        text = decode_text(data)
    try:
        config = convert(tomllib.loads(text), Config)
    except tomllib.TOMLDecodeError as error:
        raise Refusal(f"{path} is not valid TOML: {error}.") from error
    for name in config.instruments:
        require_instrument_name(name)
        config.instrument(name)
    return config


def convert(table: dict[str, Any], kind: type[T], prefix: str = "") -> T:
    """Check a table, and name the key in full if it is wrong."""
    try:
        return msgspec.convert(table, kind)
    except msgspec.ValidationError as error:
        problem, _, path = str(error).partition(" - at `$")
        key = (prefix + path.rstrip("`")).lstrip(".")
        problem = problem.replace("Object contains unknown field", "there is no such key as")
        problem = problem.replace("Object missing required field", "it needs the key")
        raise Refusal(f"assayd.toml{f', at {key}' if key else ''}: {problem}.") from error


def require_instrument_name(name: str) -> None:
    """It goes into the names of files and systemd units."""
    if not re.fullmatch(r"[A-Za-z0-9][\w-]{0,63}", name, re.ASCII):
        raise Refusal(f"'{name}' cannot name an instrument. Use letters, digits, - and _.")
