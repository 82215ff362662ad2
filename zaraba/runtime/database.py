"""Bringing a venue's database up to date."""

from django.apps import apps
from django.core.management import call_command
from django.core.management.sql import emit_post_migrate_signal
from django.db import connection
from django.db.migrations.loader import MigrationLoader
from django.db.migrations.recorder import MigrationRecorder


def migrate() -> None:
    """A new database gets today's tables directly, which is seconds faster than replaying every migration."""
    if not connection.introspection.table_names():
        create_tables()
    loader = MigrationLoader(connection)
    if set(loader.graph.nodes) - set(loader.applied_migrations or ()):
        call_command("migrate", verbosity=0, skip_checks=True)
    else:
        emit_post_migrate_signal(0, False, connection.alias)


def create_tables() -> None:
    recorder = MigrationRecorder(connection)
    with connection.schema_editor() as editor:
        editor.create_model(recorder.Migration)
        for model in apps.get_models():
            if model._meta.managed and not model._meta.proxy:
                editor.create_model(model)
        for app, name in MigrationLoader(None).graph.nodes:
            recorder.migration_qs.create(app=app, name=name)
