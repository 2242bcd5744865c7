"""From files to named columns, and back."""
