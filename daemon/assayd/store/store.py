"""One connection to a site's records."""

from typing import Self

from assayd.site import Site
from assayd.store import schema
from assayd.store.audit import Audit
from assayd.store.blobs import Blobs
from assayd.store.corrections import Corrections
from assayd.store.flags import Flags
from assayd.store.ledger import Ledger
from assayd.store.methods import Methods
from assayd.store.results import Results
from assayd.store.scans import Scans


class Store:
    """For one thread at a time. Any number of them may be open on a site."""

    def __init__(self, site: Site, patience_s: float = schema.PATIENCE_S) -> None:
        self.site = site
        self.database = schema.connect(site.database_path, patience_s)
        self.ledger = Ledger(self.database.conn)
        self.blobs = Blobs(self.database.conn, site.root / "blobs")
        self.audit = Audit(self.ledger)
        self.scans = Scans(self.database, self.ledger, self.blobs)
        self.methods = Methods(self.database, self.ledger, self.blobs, self.audit)
        self.flags = Flags(self.database, self.ledger)
        self.corrections = Corrections(self.database, self.ledger, self.audit)
        self.results = Results(self.database, self.ledger, self.blobs)

    def close(self) -> None:
        self.database.conn.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
