"""How one experiment's values map to the model's numbers and back: single values, or curves."""
