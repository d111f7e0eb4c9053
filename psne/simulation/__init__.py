"""Experiments played against known means, to count samples and check verdicts."""
