"""Alembic's entry point. `db.postgres.schema.migrate` owns the connection and transaction."""

from alembic import context
from sqlalchemy.schema import CreateSchema

connection = context.config.attributes["connection"]
options = context.config.attributes["options"]
if not connection.dialect.has_schema(connection, options["version_table_schema"]):
    connection.execute(CreateSchema(options["version_table_schema"]))
context.configure(connection=connection, **options)
context.run_migrations()
