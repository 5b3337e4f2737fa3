"""A table -> one population's validated times and counts."""
