from django.apps import AppConfig
from django.db.models.signals import post_delete


class ExchangeConfig(AppConfig):
    name = "exchange"
    verbose_name = "Exchange"

    def ready(self) -> None:
        from exchange.models.rows import announce_rules
        from exchange.rulebook.shipped import tables

        # A signal, since a bulk delete skips Model.delete. It runs inside the delete's transaction.
        for table in tables():
            post_delete.connect(announce_rules, sender=table)
