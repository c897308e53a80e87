"""Who is running a command."""

import getpass
import os
from typing import Literal, TypeAlias

from assayd.site import Site

Permission: TypeAlias = Literal["read", "measure", "train", "administer"]


def authorise(site: Site, permission: Permission) -> str:
    """Whoever can open the site's folder may do anything, under their login name."""
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container may run under a number that has no name
        return f"uid {os.getuid()}"
