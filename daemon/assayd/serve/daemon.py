"""Starting and stopping the daemon."""

import logging
import threading
from contextlib import closing

from assayd.process import notify_systemd
from assayd.serve.loop import AnalysisLoop
from assayd.serve.sockets import Sockets
from assayd.site import Site
from assayd.store import Store

log = logging.getLogger(__name__)

_PATIENCE_S = 2.0  # with a locked database. Less than a driver's, so that it is not thought gone.


def serve(site: Site, stop: threading.Event) -> None:
    with site.sole("daemon"), Store(site, _PATIENCE_S) as store, closing(Sockets(site)) as sockets:
        loop = AnalysisLoop(store, sockets)
        log.info("serving %s", site.root)
        notify_systemd("READY=1")
        loop.run(stop)
        notify_systemd("STOPPING=1")
