"""The simulator's runs: read from a table, or planned and made."""
