"""List the stored results, oldest first."""

from datetime import UTC, datetime
from typing import Annotated

from typer import Option

from assayd.bus.client import announcements
from assayd.cli import wording
from assayd.cli.common import Common
from assayd.store import Store
from assayd_models.outcome import Verdict


def command(
    common: Common,
    method: Annotated[str | None, Option(metavar="NAME")] = None,
    verdict: Annotated[Verdict | None, Option(case_sensitive=False)] = None,
    lot: str | None = None,
    container: str | None = None,
    instrument: Annotated[str | None, Option(metavar="NAME")] = None,
    since: Annotated[datetime | None, Option(metavar="DATE", help="In UTC.")] = None,
    limit: Annotated[int | None, Option(min=1, metavar="N", help="Only the newest N.")] = None,
    follow: Annotated[bool, Option("--follow", help="Show new results as they come.")] = False,
) -> None:
    common.authorise("read")
    given = {
        "method": method,
        "verdict": verdict,
        "lot": lot,
        "container": container,
        "instrument": instrument,
    }
    wanted = {column: str(value) for column, value in given.items() if value is not None}
    if follow:
        for announced in announcements(common.site):
            if wanted.items() <= announced.items():
                common.out.verdict(announced, wording.sentence(announced))
    condition = " AND ".join(["created_at >= ?", *(f"{column} = ?" for column in wanted)])
    arguments = [since.replace(tzinfo=UTC).isoformat() if since else "", *wanted.values()]
    with Store(common.site) as store:
        found = store.results.where(condition, arguments, newest_first=bool(limit), limit=limit)
        common.out.table(
            (result.as_json() for result in (reversed(list(found)) if limit else found)),
            {
                "Time (UTC)": lambda result: result["created_at"][:19].replace("T", " "),
                "Verdict": lambda result: result["verdict"].upper(),
                "Method": lambda result: f"{result['method']}@{result['version'] or '?'}",
                "Sample": wording.subject,
                "Figures": wording.figures,
                "Reason": lambda result: result["reason"],
                "Id": lambda result: result["id"],
            },
            if_empty="No results.",
        )
