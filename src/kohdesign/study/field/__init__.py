"""The table of measurements, and what its rows mean."""
