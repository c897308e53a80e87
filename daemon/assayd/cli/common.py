"""The options that every command has."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Annotated

from typer import Option

from assayd.access import Permission, authorise
from assayd.cli.output import Output
from assayd.site import Site


@dataclass(frozen=True)
class Common:
    folder: Annotated[
        Path | None,
        Option(
            "--site",
            envvar="ASSAYD_SITE",
            metavar="DIR",
            help="The site's folder; else the user's data folder.",
        ),
    ] = None
    json: Annotated[
        bool,
        Option("--json", envvar="ASSAYD_JSON", show_envvar=False, help="Print only JSON Lines."),
    ] = False

    @cached_property
    def site(self) -> Site:
        return Site(self.folder)

    @cached_property
    def out(self) -> Output:
        return Output(self.json)

    def authorise(self, permission: Permission) -> str:
        """The name of whoever runs the command, if they may."""
        return authorise(self.site, permission)
