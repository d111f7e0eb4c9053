"""Arms and games, whose level may drift. Samples are compared with those taken beside them."""
