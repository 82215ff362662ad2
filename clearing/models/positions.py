"""Positions, and the bookings that make them."""

from decimal import Decimal

from django.db import models

from exchange.engine.positions import Lots
from exchange.engine.units import to_scaled
from exchange.engine.vocabulary import Side
from exchange.models import Account, Contract
from exchange.models.fields import FigureField, TotalField, choices_of
from exchange.models.records import journalled


class Booking(models.Model):
    """One account's side of a trade, or of anything else that moves a position."""

    account = journalled(Account)
    contract = journalled(Contract)
    trading_day = models.DateField()
    time = models.DateTimeField()
    session = models.CharField(max_length=8, blank=True)
    kind = models.CharField(max_length=16)
    lots = models.BigIntegerField(help_text="Negative for a sale.")
    price = FigureField()
    opens = models.BooleanField(default=False, help_text="Beside an opposite position, instead of closing it.")
    trade = models.BigIntegerField(null=True, db_index=True)
    fee_lots = models.BigIntegerField(default=0, help_text="Negative where fees are given back.")
    trading_fee = FigureField(default=0, help_text="A lot.")
    clearing_fee = FigureField(default=0, help_text="A lot.")
    stands = models.BooleanField(default=True, help_text="Whether this account still has this side of the trade.")
    cancelled = models.BooleanField(default=False)
    settled = models.BooleanField(default=False, db_default=False)
    void = models.BooleanField(
        default=False, db_default=False, help_text="Undone, or what undoes another. Positions count without it."
    )
    place = models.BigIntegerField(null=True, help_text="For a trade taken over: the booking in whose turn it counts.")

    class Meta:
        ordering = ["-id"]
        indexes = [
            models.Index(fields=["trading_day", "contract", "account"]),
            models.Index(fields=["account", "trading_day"]),
        ]

    def __str__(self) -> str:
        return f"{self.account_id} {self.lots:+} {self.contract_id} at {self.price}"


class Held(models.Model):
    account = journalled(Account)
    contract = journalled(Contract)
    net = models.BigIntegerField(default=0)
    hedged = models.BigIntegerField(default=0, help_text="Lots held both long and short.")

    class Meta:
        abstract = True

    def __str__(self) -> str:
        return f"{self.account_id} {self.contract_id}"

    @property
    def long(self) -> int:
        return max(self.net, 0) + self.hedged

    @property
    def short(self) -> int:
        return max(-self.net, 0) + self.hedged


class Position(Held):
    cost = TotalField(default=0)
    flow = TotalField(default=0)
    live = models.BooleanField(default=True, help_text="Open, or changed since its last settlement.")
    settled_net = models.BigIntegerField(default=0)
    settled_price = FigureField(default=0)

    class Meta:
        unique_together = [("account", "contract")]
        indexes = [models.Index(fields=["contract"], condition=models.Q(live=True), name="live_positions")]
        ordering = ["account", "contract"]

    @property
    def lots(self) -> Lots:
        return Lots(position=self.net, hedged=self.hedged, cost=to_scaled(self.cost), flow=to_scaled(self.flow))

    def unrealised(self, mark: Decimal) -> Decimal:
        return (self.net * mark - (self.cost if self.net > 0 else -self.cost)) * self.contract.multiplier

    @property
    def realised(self) -> Decimal:
        return (self.flow + (self.cost if self.net > 0 else -self.cost)) * self.contract.multiplier


class DailyPosition(Held):
    """A position as a trading day left it."""

    trading_day = models.DateField()
    price = FigureField(help_text="The settlement price.")
    realised = TotalField(help_text="Since the position was first opened.")
    unrealised = TotalField()

    class Meta:
        unique_together = [("trading_day", "account", "contract")]
        indexes = [models.Index(fields=["account", "contract", "trading_day"])]
        ordering = ["-trading_day", "account", "contract"]


class LargePosition(models.Model):
    trading_day = models.DateField()
    account = journalled(Account)
    product = models.CharField(max_length=12)
    long = models.BigIntegerField()
    short = models.BigIntegerField()
    limit = models.BigIntegerField(null=True)

    class Meta:
        unique_together = [("trading_day", "account", "product")]
        ordering = ["-trading_day", "product", "account"]

    def __str__(self) -> str:
        return f"{self.account_id} {self.product} {self.trading_day}"


class LossCutContract(models.Model):
    id = models.BigIntegerField("order", primary_key=True)
    account = journalled(Account, db_index=True)
    contract = journalled(Contract)
    side = models.CharField(max_length=4, choices=choices_of(Side))
    level = FigureField()
    limit = FigureField()
    lots = models.BigIntegerField(help_text="Open and protected.")
    cost = TotalField(help_text="The sum of their entry prices.")
    deposit = TotalField(help_text="In points.")

    class Meta:
        verbose_name = "loss-cut contract"
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"Loss-cut contract {self.id}"


class StopLossPayment(models.Model):
    """What a broker has paid for a loss beyond the deposit, when a loss-cut contract was closed."""

    id = models.BigIntegerField("closing order", primary_key=True)
    loss_cut = models.BigIntegerField("loss-cut contract")
    account = journalled(Account, db_index=True)
    broker = journalled(Account)
    contract = journalled(Contract)
    lots = models.BigIntegerField()
    amount = TotalField()
    returned = TotalField(default=0, help_text="For lots whose trades have been undone.")

    def __str__(self) -> str:
        return f"Stop-loss payment {self.id}"


class StopLossBooking(Booking):
    """The customer's and the broker's sides of stop-loss trades, as Article 4 has them marked in the books."""

    class Meta:
        proxy = True
        verbose_name = "stop-loss trade"
