"""Run the daemon, which judges and stores every scan."""

from assayd import process
from assayd.cli.common import Common
from assayd.serve.daemon import serve


def command(common: Common) -> None:
    process.start_logging()
    serve(common.site, process.stop_event())
