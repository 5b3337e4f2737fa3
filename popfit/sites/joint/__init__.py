"""One model for several sites: populations that share parameters, and sites that share a population."""
