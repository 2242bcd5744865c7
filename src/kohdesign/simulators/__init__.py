"""The user's simulators: Python functions, and programs with their stored runs."""
