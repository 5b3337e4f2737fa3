"""Rows of cells -> one table, with a header and a row for each time."""
