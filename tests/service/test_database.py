"""Migrations, backup and restore."""

import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from sqlalchemy import inspect

from avspec_service.backup import backup, restore
from avspec_service.database import Database, sqlite_url
from avspec_service.errors import SetupError
from avspec_service.models import Base
from tests.service.harness import PATIENCE, Server, await_checkpoint, endless_spec, quick_spec, until


def test_the_migrations_match_the_models(service, tmp_path):
    service.database.require_current()
    with service.database.engine.connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection), Base.metadata) == []
        # Alembic does not compare check constraints.
        for table in Base.metadata.sorted_tables:
            declared = {each.name for each in table.constraints if hasattr(each, "sqltext")}
            assert {
                each["name"] for each in inspect(connection).get_check_constraints(table.name)
            } == declared


def test_an_unmigrated_database_is_named_with_the_remedy(tmp_path):
    with pytest.raises(SetupError, match="avspec migrate"):
        Database(sqlite_url(tmp_path / "new.db")).require_current()


def test_nothing_is_overwritten_by_backup_or_restore(service, new_user, tmp_path):
    new_user("ann")
    file, junk = tmp_path / "backup.db", tmp_path / "junk.db"
    backup(service.database, file)
    assert file.stat().st_mode & 0o077 == 0
    with pytest.raises(SetupError, match="exists"):
        backup(service.database, file)
    with pytest.raises(SetupError, match="in use"):
        restore(service.database, file)
    junk.write_text("not a database " * 100)
    with pytest.raises(SetupError, match="not a file that"):
        restore(service.database, junk)


@pytest.mark.slow
def test_a_backup_of_a_running_server_is_restored_to_the_other_database(stack, postgres, tmp_path):
    token = stack.add_user()
    client = stack.client(token)
    done = client.submit(quick_spec(tags=["saved"]))
    result, running = client.result(done), client.submit(endless_spec())
    try:
        await_checkpoint(stack, running)
        assert stack.run("backup", tmp_path / "backup.db").returncode == 0
    finally:
        client.cancel(running)

    other = None if "AVSPEC_DATABASE_URL" in stack.environment else postgres.new_database()
    restored = Server(tmp_path / "restored", database_url=other, ranks=1, slots=2)
    assert restored.run("restore", tmp_path / "backup.db").returncode == 0
    with restored:
        client = restored.client(token)
        assert client.result(done) == result
        assert [job["id"] for job in client.list(tag="saved")] == [done["id"]]
        until(lambda: f"job={running['id']} attempt 2 runs from its checkpoint" in restored.log(), "the job")
        # The second slot takes this while the first is busy.
        assert client.wait(client.submit(quick_spec()), PATIENCE)["state"] == "succeeded"
        client.cancel(running)
