"""What every folder may use: errors, warnings, array types, safe writing, and names in messages."""
