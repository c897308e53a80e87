"""Running a slow method in another process, where it cannot hold up the analysis loop."""

import multiprocessing
import os
import threading
from collections.abc import Sequence
from concurrent.futures import BrokenExecutor, Executor, ProcessPoolExecutor
from multiprocessing.connection import wait

from assayd_models import codec
from assayd_models.errors import Refusal
from assayd_models.kinds import method_class
from assayd_models.method import Method, Options
from assayd_models.outcome import Outcome
from assayd_models.spectrum import Measurement

_ATTEMPTS = 3  # a worker may be killed through no fault of the scan's


class Workers:
    def __init__(self) -> None:
        self._executor: Executor | None = None

    def apply(
        self, method: Method, scans: Sequence[Measurement], options: Options
    ) -> list[Outcome]:
        if not method.slow:
            return method.apply(scans, options)
        encoded = codec.join(codec.encode(method)), codec.join(codec.encode(list(scans)))
        for _ in range(_ATTEMPTS):
            if self._executor is None:
                context = multiprocessing.get_context("spawn")
                self._executor = ProcessPoolExecutor(1, context, initializer=_settle_in)
            try:
                reply = self._executor.submit(_apply, method.kind, *encoded, dict(options)).result()
                return codec.decode(codec.split(reply), list[Outcome])
            except BrokenExecutor:
                self._executor = None
        raise Refusal(f"the analysis crashed its worker {_ATTEMPTS} times")


def _settle_in() -> None:
    """Yield the processor to verify scans, and end with the daemon."""
    os.nice(19)

    def follow_parent() -> None:
        if parent := multiprocessing.parent_process():
            wait([parent.sentinel])
            os._exit(0)

    threading.Thread(target=follow_parent, daemon=True).start()


def _apply(kind: str, method: bytes, scans: bytes, options: Options) -> bytes:
    fitted = codec.decode(codec.split(method), method_class(kind))
    outcomes = fitted.apply(codec.decode(codec.split(scans), list[Measurement]), options)
    return codec.join(codec.encode(outcomes))
