"""The compiled likelihoods of several sites."""
