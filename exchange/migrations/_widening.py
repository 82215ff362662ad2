from typing import Any

from django.db import migrations


class WidenField(migrations.AlterField):
    """From a FigureField to a TotalField. SQLite's column stays as it is, and altering it would copy the table."""

    def database_forwards(self, app_label: str, schema_editor: Any, from_state: Any, to_state: Any) -> None:
        if schema_editor.connection.vendor != "sqlite":
            super().database_forwards(app_label, schema_editor, from_state, to_state)
