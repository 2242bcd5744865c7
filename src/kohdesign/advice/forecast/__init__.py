"""How many experiments to choose, and their forecast in plain words."""
