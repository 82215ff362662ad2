from django.apps import AppConfig
from django.db.models.signals import post_migrate


class ClearingConfig(AppConfig):
    name = "clearing"

    def ready(self) -> None:
        from clearing.models import MarginRate
        from clearing.models.ledger import forbid_changes
        from clearing.rulebook.risk import add_risk_terms
        from exchange.rulebook.compiler import AMENDMENTS, REQUIRED_TABLES

        AMENDMENTS.append(add_risk_terms)
        REQUIRED_TABLES.append(MarginRate)
        post_migrate.connect(forbid_changes, sender=self)
