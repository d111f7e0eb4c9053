"""Duels under a claim about items, or with a panel. A sample is an item, or a round of votes."""
