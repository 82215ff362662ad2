from django.apps import AppConfig
from django.db.models.signals import post_migrate, pre_delete, pre_save


class ClearingConfig(AppConfig):
    name = "clearing"

    def ready(self) -> None:
        from clearing.endings import keep_endings
        from clearing.models import MarginRate
        from clearing.models.ledger import forbid_changes
        from clearing.rulebook.lot_sizes import before_deleting_terms, before_saving_terms
        from clearing.rulebook.risk import add_risk_terms
        from clearing.rulebook.trial import check
        from exchange.models import ContractTerms
        from exchange.rulebook.carried import KEEPERS
        from exchange.rulebook.compiler import AMENDMENTS, REQUIRED_TABLES
        from exchange.trial.edit import CHECKS

        AMENDMENTS.append(add_risk_terms)
        CHECKS.append(check)
        KEEPERS.append(keep_endings)
        REQUIRED_TABLES.append(MarginRate)
        pre_save.connect(before_saving_terms, sender=ContractTerms)
        pre_delete.connect(before_deleting_terms, sender=ContractTerms)
        post_migrate.connect(forbid_changes, sender=self)
