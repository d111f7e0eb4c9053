"""Queries as a CSV file for people to fill in, and the outcomes in one that comes back."""
