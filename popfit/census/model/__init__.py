"""A law times an error structure, set up on one census: what the engine is asked, and what its answers mean."""
