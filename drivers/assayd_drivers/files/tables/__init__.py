"""Rows and columns of numbers, as people and spreadsheets lay them out."""
