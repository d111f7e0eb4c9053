"""A duel's options in order: every place, or the top few."""
