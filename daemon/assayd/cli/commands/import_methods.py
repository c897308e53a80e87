"""Add the methods and libraries that another site exported."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from assayd.cli.common import Common
from assayd.exchange import import_methods
from assayd.store import Store


def command(file: Annotated[Path, Argument(metavar="FILE")], common: Common) -> None:
    author = common.authorise("train")
    with Store(common.site) as store:
        added, present = import_methods(store, file.read_bytes(), author)
    for word, entries in (("Imported", added.entries), ("Already had", present)):
        for entry in entries:
            common.out.record(
                entry.as_json(), f"{word} {entry.id}, hash {entry.content_hash[:12]}."
            )
    for flag in added.flags:
        common.out.warn(str(flag))
