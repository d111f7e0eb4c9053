"""Each module is one command: `python -m benchmarks.NAME`, from the top of the checkout."""
