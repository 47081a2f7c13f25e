"""Spreadsheets. Each format fills in `sheets.Sheet`, which becomes the table."""
