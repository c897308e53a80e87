"""Reasons, apart from its spectrum, why a scan must not be given a verdict."""

from assayd.scan import Scan
from assayd.store import Store
from assayd_models.method import Method


class Gates:
    def __init__(self, store: Store) -> None:
        self._store = store

    def objection(self, scan: Scan, method: Method) -> str | None:
        return "; ".join(scan.flaws) or None
