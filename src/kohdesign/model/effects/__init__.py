"""The terms of the likelihood that come from how the measurements were taken."""
