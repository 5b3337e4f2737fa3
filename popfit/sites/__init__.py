"""Counts at many sites: the yearly index of a monitoring scheme, and one model for several populations."""
