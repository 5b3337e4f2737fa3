"""The log-linear model of TRIM (Pannekoek & van Strien), and the index that follows from it."""
