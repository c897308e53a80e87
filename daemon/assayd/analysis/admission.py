"""Whether an order may be carried out. It is asked before a laser fires or a file is judged."""

from assayd.analysis.analyst import Analyst
from assayd.order import Order


def admit(analyst: Analyst, order: Order, action: str | None) -> None:
    """Raise a `Refusal` if not. `action` is the command that gives the order."""
    if order.method is not None:
        analyst.catalogue.find(order.method, action)
