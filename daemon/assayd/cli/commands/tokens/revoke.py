"""Stop a token from working."""

from typing import Annotated

from typer import Argument

from assayd.cli.arguments import Reason
from assayd.cli.common import Common
from assayd.regulated.tokens import Tokens
from assayd.store import Store


def command(
    token: Annotated[str, Argument(metavar="TOKEN", help="Its name or id.")],
    reason: Reason,
    common: Common,
) -> None:
    by = common.person("read")
    with Store(common.site) as store:
        revoked = Tokens(store).revoke(by, token, reason)
    common.out.record(revoked.as_json(), f"The token {revoked.name} is revoked.")
