"""The files that a command is given, and what its user says about them."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from assayd_models.errors import Refusal
from assayd_models.technique import Technique

if TYPE_CHECKING:
    from assayd_models.spectrum import Measurement


@dataclass(frozen=True)
class Loaded:
    path: Path
    source: str  # the file's name, with the spectrum's number if it holds several
    measurement: "Measurement"


@dataclass(frozen=True)
class Files:
    paths: Annotated[list[Path] | None, Argument(metavar="[FILE]...", show_default=False)] = None
    technique: Annotated[
        Technique | None, Option(case_sensitive=False, help="For files that do not state it.")
    ] = None

    def load(self, paths: Sequence[Path] | None = None) -> list[Loaded]:
        """All of the command's files, or others read the same way, in order."""
        from assayd_drivers.files import read

        loaded = []
        for path in (self.paths or []) if paths is None else paths:
            contents = read(path)
            found: Sequence[Measurement] = [contents.cube] if contents.cube else contents.spectra
            for number, measurement in enumerate(found, start=1):
                source = path.name if len(found) == 1 else f"{path.name}#{number}"
                if self.technique and measurement.technique is None:
                    measurement = measurement.replace(technique=self.technique)
                loaded.append(Loaded(path, source, measurement))
        return loaded

    def require_either(self, instrument: str | None) -> None:
        if bool(self.paths) == (instrument is not None):
            raise Refusal("give either files or --instrument NAME.")
