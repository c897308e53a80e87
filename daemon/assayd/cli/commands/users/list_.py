"""List the users."""

from operator import itemgetter

from assayd.cli.common import Common
from assayd.regulated.accounts import Accounts
from assayd.store import Store


def command(common: Common) -> None:
    common.authorise("audit")
    with Store(common.site) as store:
        accounts = [account.as_json() for account in Accounts(store).all()]
    columns = {"Name": "name", "Full name": "full_name", "Role": "role", "State": "state"}
    common.out.table(
        accounts,
        {heading: itemgetter(key) for heading, key in columns.items()},
        if_empty="No users. Add one with assayd users add.",
    )
