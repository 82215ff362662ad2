"""What a contract keeps of the rules that listed it."""

from django.db import models

from exchange.models.records import Contract, Trade


class ListedTerms(models.Model):
    """It follows the rulebook until the contract first trades, and is fixed from then on.

    The steps are kept and not their result, since a new holiday still moves a last trading day.
    """

    symbol = models.CharField(max_length=48, primary_key=True)
    expiry_steps = models.CharField(max_length=250, blank=True, help_text="Empty for a flexible month.")

    class Meta:
        verbose_name_plural = "listed terms"

    def __str__(self) -> str:
        return self.symbol

    @classmethod
    def fixed(cls) -> dict[str, str]:
        """The steps of the contracts that have traded. A month of options has traded once any of its series has."""
        traded = Contract.objects.filter(models.Exists(Trade.objects.filter(contract=models.OuterRef("pk"))))
        months = {"-".join(symbol.split("-")[:2]) for symbol in traded.values_list("symbol", flat=True)}
        return {
            symbol: steps for symbol, steps in cls.objects.values_list("symbol", "expiry_steps") if symbol in months
        }
