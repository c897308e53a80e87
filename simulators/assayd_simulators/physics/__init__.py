"""From materials to signal. Nothing here knows a protocol, and time is passed in."""
