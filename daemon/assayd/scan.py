"""A measurement as it was acquired."""

from datetime import datetime
from typing import Annotated, Any

import msgspec
import numpy as np

from assayd import stamps
from assayd.order import Order
from assayd_models.arrays import Array
from assayd_models.codec import Record
from assayd_models.spectrum import Measurement


class Scan(Record, frozen=True, kw_only=True):
    id: Annotated[str, msgspec.Meta(pattern=r"\A[\w.:-]{1,100}\Z")] = msgspec.field(
        default_factory=stamps.new_id
    )  # made at the source
    taken_at: str = msgspec.field(default_factory=stamps.now)
    measurement: Measurement
    order: Order = Order()
    instrument: str | None = None
    settings: dict[str, Any] = {}
    flaws: tuple[str, ...] = ()  # why the instrument holds that it cannot be judged
    source: str | None = None  # the file that it came from
    original: Array = msgspec.field(default_factory=lambda: np.empty(0, np.uint8))  # its bytes

    def __post_init__(self) -> None:
        if datetime.fromisoformat(self.taken_at).tzinfo is None:
            raise ValueError("a scan's time must state its zone")
