"""What is asked of a scan, and by whom."""

from typing import Any

import msgspec


class Order(msgspec.Struct, frozen=True, omit_defaults=True):
    method: str | None = None  # NAME or NAME@VERSION; None only stores the scan
    options: dict[str, Any] = {}  # for the method
    operator: str | None = None
    lot: str | None = None
    container: str | None = None
    note: str | None = None  # such as the reason for a retest
