"""The table of methods that were found to pass another material."""

from sqlite_utils import Database

from assayd import stamps
from assayd.store.ledger import Ledger, Row


class Flags:
    def __init__(self, database: Database, ledger: Ledger) -> None:
        self._database = database
        self._ledger = ledger

    def add(self, method_id: str, material: str, passed: int, total: int) -> None:
        row: Row = {
            "id": stamps.new_id(),
            "created_at": stamps.now(),
            "method_id": method_id,
            "material": material,
            "passed": passed,
            "total": total,
        }
        self._ledger.append("flags", row)

    def by_method(self) -> dict[str, list[str]]:
        """The materials that each flagged method would pass, by the method's id."""
        found: dict[str, list[str]] = {}
        query = "SELECT DISTINCT method_id, material FROM flags"
        for method_id, material in self._database.conn.execute(query):
            found.setdefault(method_id, []).append(material)
        return found
