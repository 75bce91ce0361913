"""Alembic runs this on the connection that `avspec_service.database.alembic_config` hands it."""

from alembic import context

from avspec_service.models import Base

context.configure(
    connection=context.config.attributes["connection"], target_metadata=Base.metadata, render_as_batch=True
)
with context.begin_transaction():
    context.run_migrations()
