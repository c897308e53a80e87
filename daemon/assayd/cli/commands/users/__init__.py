"""Add and manage the people who log in."""
