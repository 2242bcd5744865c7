"""Before the fit: the `ModelChoices` that the evidence calls for, such as scales and outliers."""
