"""Run the driver of one instrument in assayd.toml."""

from contextlib import closing
from typing import Annotated

from typer import Argument, Option

from assayd import process
from assayd.cli.common import Common
from assayd.driver.courier import run_driver
from assayd.driver.making import make_instrument
from assayd.logs import start_logging
from assayd_drivers.instrument import InstrumentError
from assayd_models.errors import Refusal

_TUBE_STAYS = "The tube may still be on: see the generator before opening the enclosure."


def command(
    name: Annotated[str, Argument(metavar="NAME")],
    common: Common,
    make_safe: Annotated[
        bool, Option("--make-safe", help="Only turn off the laser or close the shutter.")
    ] = False,
) -> None:
    if not make_safe:
        start_logging()
        run_driver(common.site, name, process.stop_event())
        return
    try:
        with closing(make_instrument(common.site, name)) as instrument:
            instrument.make_safe()
    except InstrumentError as error:
        raise Refusal(f"{name} could not be made safe: {error}") from error
    xrays = common.site.config.instrument(name)[0].kind == "xrd"
    said = f"{name}: the shutter is closed. {_TUBE_STAYS}" if xrays else f"{name} is safe."
    common.out.record({"instrument": name, "safe": True}, said)
