"""Bringing a venue's database up to date."""

from collections.abc import Iterable
from typing import Any

from django.apps import apps
from django.core.management import call_command
from django.core.management.sql import emit_post_migrate_signal
from django.db import connection
from django.db.migrations.loader import MigrationLoader
from django.db.migrations.recorder import MigrationRecorder

from zaraba.folder import VenueError

OUR_APPS = ("exchange", "clearing", "marketmaker", "terminal")


def migrate() -> None:
    """A new database gets today's tables directly, which is seconds faster than replaying every migration."""
    if not connection.introspection.table_names():
        create_tables()
    if is_behind():
        call_command("migrate", verbosity=0, skip_checks=True)
    else:
        emit_post_migrate_signal(0, False, connection.alias)


def is_behind() -> bool:
    """Whether an earlier release left the database. One that a later release left is refused."""
    loader = MigrationLoader(connection)
    known, applied = set(loader.graph.nodes), set(loader.applied_migrations or ())
    if later := [key for key in applied - known if key[0] in OUR_APPS]:
        raise VenueError(
            f"The database is from a later release, with the migration {'.'.join(min(later))}. Install that release "
            "again, or restore a backup from before the upgrade"
        )
    return bool(known - applied)


def models_after(migrations: Iterable[tuple[str, str]]) -> Any:
    """The registry of the models as those migrations left them."""
    loader = MigrationLoader(None)
    done = set(migrations) & set(loader.graph.nodes)
    return apps if len(done) == len(loader.graph.nodes) else loader.project_state(sorted(done)).apps


def create_tables(registry: Any = apps, migrations: Iterable[tuple[str, str]] | None = None) -> None:
    """Today's, or those of the registry that `migrations` lead to."""
    recorder = MigrationRecorder(connection)
    with connection.schema_editor() as editor:
        editor.create_model(recorder.Migration)
        for model in registry.get_models():
            if model._meta.managed and not model._meta.proxy:
                editor.create_model(model)
        for app, name in MigrationLoader(None).graph.nodes if migrations is None else migrations:
            recorder.migration_qs.create(app=app, name=name)
