"""Check that a sample is the material that a method was trained on."""

from typing import Annotated

from typer import Argument

from assayd.cli.common import Common
from assayd.cli.measuring import Measuring, Origin, measure, show
from assayd.cli.sources import Files


def command(
    method: Annotated[str, Argument(metavar="METHOD", help="NAME, or NAME@VERSION.")],
    files: Files,
    how: Measuring,
    common: Common,
    of: Origin = None,
) -> None:
    show(common, measure(common, files, how, "verify", method, of))
