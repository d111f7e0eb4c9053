"""The history of the schema, as Alembic revisions. The service applies them when it starts."""
