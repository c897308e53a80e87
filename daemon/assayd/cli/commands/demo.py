"""Check a delivery with simulated instruments, then keep serving.

It fills an empty site, or reuses one that it filled before.
"""

from typing import Annotated

from typer import Option

from assayd import process
from assayd.cli.common import Common
from assayd.cli.wording import sentence
from assayd.demo.delivery import check_delivery
from assayd.demo.stage import Stage


def command(
    common: Common,
    once: Annotated[bool, Option("--once", help="Stop after the delivery.")] = False,
) -> None:
    site, out = common.site, common.out
    stop = process.stop_event()
    with Stage(site, stop) as stage:
        out.say(f"Every instrument and spectrum here is simulated. The site is {site.root}.")
        stage.furnish(out.say)
        out.say("Checking a delivery.")
        for result in check_delivery(stage):
            out.verdict(result, sentence(result))
        if once:
            return
        out.say(
            "Ready. Ctrl-C stops the demo. In another terminal, try:\n"
            f"  assayd verify lactose-monohydrate --instrument raman --site {site.root}"
        )
        stage.keep_running()
