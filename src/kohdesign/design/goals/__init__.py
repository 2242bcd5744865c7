"""What the experiments are for. Each goal is one file, listed in `registry.py`."""
