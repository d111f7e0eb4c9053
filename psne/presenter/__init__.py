"""Makes the sentences and tables of a result as plain data, which each front end only lays out."""
