"""The judge: a function of the tallies alone, valid whatever chose the samples."""
