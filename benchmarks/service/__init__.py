"""The service's speed on both databases, as ratios within one run."""
