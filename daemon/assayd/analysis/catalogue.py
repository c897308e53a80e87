"""Which version of each method is in force."""

from assayd.store import Store
from assayd.store.methods import MethodEntry
from assayd_models.errors import Refusal
from assayd_models.kinds import method_class
from assayd_models.method import Method

_NAMES_SUGGESTED = 12


class Catalogue:
    """It sees methods that other processes add, and loads each only once."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._revision = -1
        self._by_id: dict[str, MethodEntry] = {}
        self._in_force: dict[str, MethodEntry] = {}
        self._loaded: dict[str, Method] = {}

    def in_force(self) -> dict[str, MethodEntry]:
        """By name. The same object comes back until something changes."""
        if (revision := self._store.methods.revision()) != self._revision:
            entries = self._store.methods.entries()
            self._by_id = {entry.id: entry for entry in entries}
            self._in_force = {entry.name: entry for entry in entries}
            self._loaded = {
                entry.id: self._loaded[entry.id]
                for entry in self._in_force.values()
                if entry.id in self._loaded
            }
            self._revision = revision
        return self._in_force

    def find(self, reference: str, action: str | None = None) -> MethodEntry:
        """NAME or NAME@VERSION, for judging scans. `action` is the command that means to use it."""
        in_force = self.in_force()
        entry = in_force.get(reference) or self._by_id.get(reference)
        if entry is None:
            alike = [e for name, e in in_force.items() if name.casefold() == reference.casefold()]
            if len(alike) != 1:
                raise Refusal(f"there is no method '{reference}'. {_suggest(reference, in_force)}")
            entry = alike[0]
        if action not in (None, suits := method_class(entry.kind).action):
            raise Refusal(f"'{entry.name}' is a {entry.kind} method. Use assayd {suits}.")
        return entry

    def method(self, entry: MethodEntry) -> Method:
        if entry.id not in self._loaded:
            self._loaded[entry.id] = self._store.methods.load(entry)
        return self._loaded[entry.id]


def _suggest(reference: str, in_force: dict[str, MethodEntry]) -> str:
    import difflib

    if not in_force:
        return "This site has none yet: make one with assayd train."
    nearest = difflib.get_close_matches(reference, in_force, _NAMES_SUGGESTED, cutoff=0)
    return f"Choose from: {', '.join(nearest)}{', …' * (len(in_force) > len(nearest))}."
