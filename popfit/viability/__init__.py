"""Forecasts and the risk of extinction: exact for the diffusion model, by simulation for the rest."""
