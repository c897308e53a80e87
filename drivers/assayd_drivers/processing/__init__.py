"""From what devices deliver to a measurement. Nothing here does any input or output."""
