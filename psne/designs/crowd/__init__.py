"""Raters who are drawn from a larger crowd. Each is one sample of a pair."""
