"""From signal to bytes: each device's protocol, and the ports that carry it."""
