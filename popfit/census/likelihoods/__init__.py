"""The compiled side of a census: steps of a law, and a likelihood for each error structure."""
