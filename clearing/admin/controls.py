"""Market controls, with what their references and limits mean for the lots that are open."""

from decimal import Decimal
from typing import Any

from django.contrib import admin

from clearing.admin.price_checks import PriceCheckedAdmin
from clearing.price_moves import Gauge, PriceMove
from exchange.admin.controls import InterventionAdmin
from exchange.models import Intervention

NAMES = {"lower_limit": "lower limit", "upper_limit": "upper limit", "percent": "upper limit"}

admin.site.unregister(Intervention)


@admin.register(Intervention)
class MeasuredInterventionAdmin(PriceCheckedAdmin, InterventionAdmin):
    def price_moves(self, values: dict[str, Any], row: None) -> list[PriceMove]:
        action, gauge, moves = values.get("action", ""), Gauge(), []
        given = {field: values[field] for field in Intervention.FIGURES.get(action, ()) if values.get(field)}
        for contract in gauge.contracts(values.get("target", "").upper()) if given else ():
            for field, price in given.items():
                name = "breaker's reference" if action == Intervention.Action.SET_BREAKER_REFERENCE else ""
                if field == "percent":
                    if not contract.reference_price:
                        continue
                    price = round(contract.reference_price * (1 + price / Decimal(100)), 4)
                moves.append(gauge.against_reference(contract, price, NAMES.get(field, name)))
        return moves
