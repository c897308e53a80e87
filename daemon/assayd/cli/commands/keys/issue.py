"""Write a key with which one instrument's driver can reach this site."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from assayd.bus.keys import Keyring
from assayd.cli.common import Common
from assayd.store import Store


def command(
    instrument: Annotated[str, Argument(metavar="INSTRUMENT")],
    file: Annotated[Path, Argument(metavar="FILE")],
    common: Common,
) -> None:
    actor = common.authorise("administer")
    with Store(common.site) as store, store.ledger.transaction():
        public = Keyring(common.site).issue(instrument, file)
        store.audit.add(actor, "issue key", instrument, details={"public": public})
    common.out.record(
        {"instrument": instrument, "public": public, "file": str(file)},
        f"Move {file} to the machine that drives {instrument}, and keep no copy.",
    )
