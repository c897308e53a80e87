"""Search a library for what a sample is."""

from typing import Annotated

from typer import Argument, Option

from assayd.cli.common import Common
from assayd.cli.measuring import Measuring, measure, show
from assayd.cli.sources import Files


def command(
    library: Annotated[str, Argument(metavar="LIBRARY", help="NAME, or NAME@VERSION.")],
    files: Files,
    how: Measuring,
    common: Common,
    top: Annotated[int, Option(min=1, metavar="N", help="How many materials to list.")] = 5,
) -> None:
    show(common, measure(common, files, how, "identify", library, top=top))
