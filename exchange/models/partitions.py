"""Which partition each product trades in. A product never moves, since its books and positions live in that engine."""

from collections.abc import Iterable
from typing import Any

from django.conf import settings
from django.db import models, transaction

from exchange.engine.commands import WHOLE_VENUE
from exchange.journal.layout import IDS_A_PARTITION, MAIN, Homes


class Partition(models.Model):
    name = models.CharField(max_length=32, primary_key=True)
    number = models.PositiveSmallIntegerField(unique=True)
    products = models.JSONField(default=dict, help_text="Each product's underlying and rule set, by its code.")

    class Meta:
        ordering = ["number"]

    def __str__(self) -> str:
        return self.name

    @property
    def ids(self) -> tuple[int, int]:
        """Its order and trade ids lie after the first of these, up to the second."""
        return self.number * IDS_A_PARTITION, (self.number + 1) * IDS_A_PARTITION

    @staticmethod
    def named_for(underlying: str) -> str:
        return next((name for name, underlyings in settings.PARTITIONS.items() if underlying in underlyings), MAIN)

    @classmethod
    def homes(cls) -> Homes:
        if len(settings.PARTITIONS) == 1:
            return lambda scope: [MAIN]
        found: dict[str, list[str]] = {WHOLE_VENUE: list(settings.PARTITIONS)}
        for row in cls.objects.all():
            for scope in {*row.products, *(rule_set for _, rule_set in row.products.values())}:
                found.setdefault(scope, []).append(row.name)
        return lambda scope: found.get(scope.partition("-")[0], [])

    @classmethod
    @transaction.atomic
    def place(cls, products: Iterable[Any]) -> list["Partition"]:
        """Give each new product to the partition that the settings name for its underlying."""
        rows = {row.name: row for row in Partition.objects.select_for_update()}
        for row in rows.values():
            for code, (underlying, _) in row.products.items():
                if (wanted := cls.named_for(underlying)) != row.name:
                    raise ValueError(
                        f"{code} trades in partition {row.name}, and ZARABA_PARTITIONS cannot move it to {wanted}"
                    )
        for name in settings.PARTITIONS:
            rows.setdefault(name, Partition(name=name, number=len(rows)))
        placed = {code for row in rows.values() for code in row.products}
        for product in products:
            if product.code not in placed:
                rows[cls.named_for(product.underlying)].products[product.code] = (
                    product.underlying,
                    product.rule_set_id,
                )
        for row in rows.values():
            row.save()
        return [rows[name] for name in settings.PARTITIONS]
