"""Reject a lot, under a signature."""

from assayd.cli.arguments import Lot, Reason, WhichMethod
from assayd.cli.common import Common
from assayd.cli.deciding import sign_lot


def command(lot: Lot, reason: Reason, common: Common, method: WhichMethod = None) -> None:
    sign_lot(common, lot, method, "rejected", reason)
