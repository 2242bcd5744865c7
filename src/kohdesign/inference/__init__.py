"""From a study to its `Fit`: screening, the samplers, and the results on disk."""
