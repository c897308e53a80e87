"""The times of named series of images, kept across restarts."""

import time
from pathlib import Path

import msgspec

from assayd_drivers.instrument import Run

_Times = dict[str, tuple[float, float]]  # when each series' first and last images began


class SeriesClock:
    def __init__(self, path: Path) -> None:
        self._path = path

    def await_turn(self, name: str, interval_s: float, run: Run) -> None:
        if times_s := self._read().get(name):
            run.progress(0.0, "waiting for the next image's time")
            run.pause(min(max(times_s[1] + interval_s - time.time(), 0), interval_s))

    def note(self, name: str, began_at_s: float) -> dict[str, str]:
        """The image's labels."""
        series = self._read()
        first_s = series[name][0] if name in series else began_at_s
        draft = self._path.with_suffix(".draft")
        draft.write_bytes(msgspec.json.encode(series | {name: (first_s, began_at_s)}))
        draft.replace(self._path)
        return {"series": name, "hours": f"{(began_at_s - first_s) / 3600:.7f}"}

    def _read(self) -> _Times:
        return (
            msgspec.json.decode(self._path.read_bytes(), type=_Times) if self._path.exists() else {}
        )
