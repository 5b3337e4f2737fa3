"""Compiling, the optimiser, the Laplace approximation and the sampler. Nothing here knows of populations."""
