"""Keys for drivers on other machines."""
