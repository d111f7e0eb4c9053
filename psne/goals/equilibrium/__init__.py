"""A mix that nobody can beat by more than ε, for a game or a duel."""
