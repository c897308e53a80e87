"""Real processes under seeded faults, judged on evidence that the daemon has no part in."""
