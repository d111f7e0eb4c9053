"""A Condorcet winner, a best arm or a pure equilibrium, or that there is none."""
