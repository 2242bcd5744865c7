"""The Kennedy-O'Hagan model, evaluated for many posterior draws at once."""
