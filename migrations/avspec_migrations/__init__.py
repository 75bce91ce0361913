"""The Alembic migrations. `avspec migrate` and `avspec serve` apply them."""
