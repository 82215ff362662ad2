from django.apps import AppConfig


class TerminalConfig(AppConfig):
    name = "terminal"

    def ready(self) -> None:
        from terminal.access import watch_for_changes

        watch_for_changes()
