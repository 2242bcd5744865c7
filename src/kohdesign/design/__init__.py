"""Choosing experiments: the domain, the goals, the acquisition functions and the greedy loop."""
