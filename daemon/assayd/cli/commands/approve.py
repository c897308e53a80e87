"""Sign a draft method into force. Its author cannot."""

from assayd.cli.arguments import MethodName, Reason
from assayd.cli.common import Common
from assayd.regulated.approval import approve
from assayd.store import Store


def command(method: MethodName, reason: Reason, common: Common) -> None:
    signer = common.person("sign")
    with Store(common.site) as store:
        signed = approve(store, signer, method, reason)
    common.out.record(signed.as_json(), f"{signed.record_id} is approved, by {signed.full_name}.")
