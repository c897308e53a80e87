"""One module for each device's protocol."""
