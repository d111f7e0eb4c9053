"""Every outcome is an independent sample of its cell."""
