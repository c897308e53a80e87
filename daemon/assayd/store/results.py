"""The table of results."""

from collections.abc import Iterator, Sequence
from typing import Any

import msgspec
from sqlite_utils import Database

from assayd.store.blobs import Blobs
from assayd.store.ledger import Ledger, as_json
from assayd_models import codec
from assayd_models.arrays import Array
from assayd_models.errors import Refusal

_JSON_COLUMNS = ("figures", "conditions")


class Result(msgspec.Struct, frozen=True, kw_only=True):
    id: str
    method: str
    version: int | None
    verdict: str
    reason: str
    figures: dict[str, Any]
    scan_id: str
    created_at: str
    instrument: str | None
    source: str | None
    operator: str | None
    lot: str | None
    container: str | None
    note: str | None
    conditions: dict[str, Any]
    arrays_blob: str | None

    def as_json(self) -> dict[str, Any]:
        """As scripts see it: the figures are keys beside the verdict."""
        own = msgspec.structs.asdict(self)
        for column in (*_JSON_COLUMNS, "arrays_blob"):
            del own[column]
        return own | self.figures | own


class Results:
    def __init__(self, database: Database, ledger: Ledger, blobs: Blobs) -> None:
        self._database = database
        self._ledger = ledger
        self._blobs = blobs

    def add(self, result: Result) -> None:
        row = msgspec.structs.asdict(result)
        for column in _JSON_COLUMNS:
            row[column] = as_json(row[column])
        self._ledger.append("results", row)

    def where(
        self,
        condition: str = "1",
        arguments: Sequence[Any] = (),
        *,
        newest_first: bool = False,
        limit: int | None = None,
    ) -> Iterator[Result]:
        order = "seq DESC" if newest_first else "seq"
        for row in self._database["results"].rows_where(condition, arguments, order, limit=limit):
            for column in _JSON_COLUMNS:
                row[column] = msgspec.json.decode(row[column])
            yield msgspec.convert(row, Result)

    def get(self, id: str) -> Result:
        """By its own id or its scan's."""
        found = list(self.where("id = ?1 OR scan_id = ?1", [id]))
        if not found:
            raise Refusal(f"there is no result {id}. assayd results lists them.")
        return found[0]

    def arrays(self, result: Result) -> dict[str, Array]:
        if result.arrays_blob is None:
            return {}
        return codec.decode(codec.split(self._blobs.get(result.arrays_blob)), dict[str, Array])
