"""Fits, rankings, intervals and tests."""
