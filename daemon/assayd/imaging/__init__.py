"""Images at a site: reading them within bounded memory, sharing out their tiles, and drawing."""
