"""All that is done with any model: search, intervals, draws, tests, notes and tables. It names no law."""
