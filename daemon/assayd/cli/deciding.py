"""What releasing and rejecting a lot share."""

from assayd.cli.common import Common
from assayd.lots.deliveries import Deliveries
from assayd.lots.release import Decision, decide
from assayd.store import Store


def sign_lot(common: Common, lot: str, method: str | None, decision: Decision, reason: str) -> None:
    signer = common.person("sign")
    with Store(common.site) as store:
        dossier = decide(store, signer, Deliveries(store).find(lot, method), decision, reason)
    sentence = f"Lot {dossier.delivery.lot} is {decision}, by {signer.full_name}."
    common.out.record(dossier.as_json(), sentence)
    for warning in dossier.warnings:
        common.out.warn(warning)
