"""Measure how much of each form or component a sample holds."""

from typing import Annotated

from typer import Argument, Option

from assayd.cli.common import Common
from assayd.cli.measuring import Measuring, measure, plotted, show
from assayd.cli.sources import Files


def command(
    method: Annotated[str, Argument(metavar="METHOD", help="NAME, or NAME@VERSION.")],
    files: Files,
    how: Measuring,
    common: Common,
    added: Annotated[
        str | None,
        Option(
            metavar="COLUMN",
            help="Judge a standard-addition series, with the mass fractions added in this column. "
            "With --instrument, list them: 0,0.15,0.25.",
        ),
    ] = None,
) -> None:
    if added is None:
        show(common, measure(common, files, how, "quantify", method))
    else:
        from assayd.cli.series import measure_series

        show(common, plotted(common, measure_series(common, files, how, method, added), how.plot))
