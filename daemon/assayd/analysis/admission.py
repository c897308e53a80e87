"""Whether an order may be carried out. It is asked before a laser fires or a file is judged."""

from assayd.analysis.analyst import Analyst
from assayd.lots.retests import require_allowed
from assayd.order import Order


def admit(analyst: Analyst, order: Order, action: str | None, count: int = 1) -> None:
    """Raise a `Refusal` if not. `action` is the command that gives the order for `count` scans."""
    if order.method is not None:
        entry = analyst.catalogue.find(order.method, action)
        if order.lot and entry.kind != "check":
            require_allowed(analyst.store, entry.name, order, count)
