"""The keys of a study file, and what they must satisfy."""
