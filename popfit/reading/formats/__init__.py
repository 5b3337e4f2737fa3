"""A file's bytes -> rows of cells."""
