"""Estimators of the mutual information between a measurement and the process at the targets."""
