"""The compiled side of a stock: its production curve, and a likelihood for each error structure."""
