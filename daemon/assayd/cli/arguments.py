"""The arguments and options that several commands share."""

from typing import Annotated

from typer import Argument, Option

Reason = Annotated[str, Option(metavar="TEXT", help="Why. It goes on the audit trail.")]
UserName = Annotated[str, Argument(metavar="NAME", help="The user's name.")]
MethodName = Annotated[str, Argument(metavar="METHOD", help="NAME, or NAME@VERSION.")]
Lot = Annotated[str, Argument(metavar="LOT", help="The lot's number, or the delivery's id.")]
WhichMethod = Annotated[
    str | None, Option(metavar="NAME", help="If two materials share the lot's number.")
]
Port = Annotated[
    int | None, Option(min=0, max=65535, metavar="N", help="The station's; 0 takes any free one.")
]
