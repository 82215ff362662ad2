"""What a contract keeps of the rules by which it ends."""

from datetime import date
from typing import Any

from django.core.exceptions import ValidationError
from django.db import models

from clearing.models.expiry_rules import SUBJECT
from exchange.models import Contract, RuleRow


class EndingTerms(models.Model):
    """It follows the rulebook until the contract is first held, and is fixed from then on."""

    symbol = models.CharField(max_length=48, primary_key=True)
    terms = models.JSONField()

    class Meta:
        verbose_name_plural = "ending terms"

    def __str__(self) -> str:
        return self.symbol


class TermsCorrection(RuleRow):
    """Gives a contract the final settlement rule, delivery terms and standard grade that stand as it is saved."""

    key_fields = ("symbol",)
    subject, data_file = SUBJECT, "terms_corrections"

    symbol = models.CharField(
        max_length=48,
        unique=True,
        help_text="A future or a month of options. It takes the final settlement rule, delivery terms and standard "
        "grade that the rulebook now has for its last trading day, so put those right first.",
    )
    terms = models.JSONField(default=dict, editable=False)

    class Meta:
        ordering = ["symbol"]

    def save(self, *args: Any, **kwargs: Any) -> None:
        from clearing.endings import copy_terms
        from exchange.rulebook.book import Rulebook

        contract = self._contract()
        self.terms = copy_terms(Rulebook.stored(), contract.product, contract.last_trading_day or date.max)
        super().save(*args, **kwargs)

    def clean(self) -> None:
        if self.symbol:
            self._contract()

    @property
    def product_id(self) -> str:
        return self.symbol.partition("-")[0]

    def _contract(self) -> Contract:
        found = Contract.objects.filter(pk=self.symbol).exclude(last_trading_day=None).first()
        if found is None or self.symbol.count("-") != 1:
            raise ValidationError({"symbol": f"{self.symbol} is not a future or a month of options of this venue."})
        return found
