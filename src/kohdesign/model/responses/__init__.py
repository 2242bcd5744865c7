"""Experiments that give a whole curve: a basis for the runs, and few readings for each curve."""
