"""One population's counts under a growth law: `fit`, `compare` and `density_dependence`."""
