"""Compiled likelihoods and the optimiser. Arrays in, arrays out: nothing here knows pandas."""
