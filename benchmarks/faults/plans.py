"""How much of each fault a run has."""

from benchmarks.faults.mishaps import Mishaps
from benchmarks.faults.trial import Plan

_SURROUNDINGS = (Mishaps.fill_daemons_disk, Mishaps.lock_database, Mishaps.jump_clock)
_POISONS = (Mishaps.scan_that_raises, Mishaps.scan_that_kills)

SHORT = Plan(
    scans=1000,
    scans_per_s=150,
    lanes=[
        {Mishaps.kill_daemon: 2, Mishaps.kill_worker: 1},
        dict.fromkeys(_SURROUNDINGS, 1),
        dict.fromkeys(_POISONS, 1),
        {Mishaps.kill_driver: 3, Mishaps.fill_drivers_disk: 1},
        {Mishaps.kill_laser_driver: 1},
        {Mishaps.kill_xray_driver: 1},
        {Mishaps.cut_link: 1, Mishaps.mangle_frames: 2},
    ],
)

LONG = Plan(
    scans=100_000,
    scans_per_s=300,
    lanes=[
        {Mishaps.kill_daemon: 60} | dict.fromkeys(_POISONS, 4),
        {Mishaps.kill_driver: 95, Mishaps.fill_drivers_disk: 15},
        {Mishaps.kill_worker: 15, Mishaps.image_that_raises: 2, Mishaps.image_that_kills: 1},
        {Mishaps.kill_laser_driver: 15},
        {Mishaps.kill_xray_driver: 15},
        {Mishaps.cut_link: 20, Mishaps.mangle_frames: 40},
        dict.fromkeys(_SURROUNDINGS, 15),
    ],
)
