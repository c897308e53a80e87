"""The demo's methods. Each module has `furnish(stage)`, which trains those that the site lacks."""
