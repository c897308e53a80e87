"""One run: faults in several lanes at once, then calm until the spools have drained."""

import random
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path

from assayd.bus.client import DaemonClient
from assayd_models import Refusal
from benchmarks.faults import rig
from benchmarks.faults.audience import Audience
from benchmarks.faults.evidence import Beam, Evidence
from benchmarks.faults.mishaps import Mishaps
from benchmarks.faults.plant import BEAMS, Plant, until

Lane = Mapping[Callable[[Mishaps], None], int]  # how often each fault comes, one after another


@dataclass(frozen=True)
class Plan:
    scans: int  # at least
    scans_per_s: float
    lanes: Sequence[Lane]


def run(plan: Plan, seed: int, folder: Path) -> Evidence:
    """The seed fixes each lane's faults, order and delays, but not how the lanes interleave."""
    with ExitStack() as outermost, Plant(folder) as plant:
        plant.start(seed, plan.scans_per_s)
        audience = outermost.enter_context(closing(Audience(plant)))
        _await_scans(plant, 1)
        _inflict(plan, seed, plant, audience)
        _await_scans(plant, plan.scans)
        _wind_down(plant)
    evidence = plant.evidence
    evidence.effects.update({f"messages {how}": n for how, n in plant.link.mishaps.items()})
    return evidence


def _inflict(plan: Plan, seed: int, plant: Plant, audience: Audience) -> None:
    abandoned = threading.Event()

    def follow(number: int, lane: Lane) -> None:
        rng = random.Random(f"{seed} {number}")
        faults = [fault for fault, times in lane.items() for _ in range(times)]
        rng.shuffle(faults)
        try:
            for done, fault in enumerate(faults):
                if abandoned.is_set():
                    return
                _await_scans(plant, plan.scans * done // len(faults))
                fault(Mishaps(plant, audience, random.Random(rng.random())))
                plant.evidence.faults[fault.__name__] += 1
        except Exception:
            abandoned.set()
            raise

    with ThreadPoolExecutor(len(plan.lanes)) as pool:
        try:
            list(pool.map(follow, range(len(plan.lanes)), plan.lanes))
        finally:
            abandoned.set()


def _await_scans(plant: Plant, count: int) -> None:
    spooled = plant.evidence.spooled
    while (before := len(spooled)) < count:
        if not until(lambda: len(spooled) > before):
            raise TimeoutError("scanning has stopped")


def _wind_down(plant: Plant) -> None:
    """A spool that never drains is not an error here: its scans will be found missing."""
    (plant.rig / rig.HALT).touch()
    until(lambda: _is_drained(plant))
    for name, driver in plant.drivers.items():
        driver.stop()
        if name in BEAMS:
            plant.evidence.beams.append(Beam(name, safe := plant.is_safe(name), safe))
        else:
            plant.search_spool(name)


def _is_drained(plant: Plant) -> bool:
    for _ in range(5):  # for longer than a heartbeat, and than the camera takes over an image
        time.sleep(0.3)
        try:
            with DaemonClient(plant.site) as daemon:
                statuses = daemon.status().instruments
        except Refusal:
            return False
        idle = [one for one in statuses if one.state != "offline" and not one.spooled]
        if not {one.name for one in idle} >= plant.drivers.keys() - BEAMS.keys():
            return False
    return True
