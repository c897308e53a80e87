"""The daemon's speed, beside two references that are built and run here too."""
