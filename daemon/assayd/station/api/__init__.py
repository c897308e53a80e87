"""Version 1 of the HTTP API. It only ever gains routes and keys."""
