"""What the recorder writes from the journal. Nothing else writes these tables."""

from typing import Any

from django.db import models

from exchange.engine.units import parse_scaled
from exchange.engine.vocabulary import Capacity, Cause, Condition, Effect, Side, Status, TradeKind
from exchange.models.fields import FigureField, TotalField, choices_of
from exchange.models.participants import Account


def journalled(model: type[models.Model], related_name: str = "+", **options: Any) -> models.ForeignKey:
    """A link that the journal vouches for. No constraint may ever stop the recorder."""
    options = {"db_index": False, **options}
    return models.ForeignKey(model, models.DO_NOTHING, related_name=related_name, db_constraint=False, **options)


class Contract(models.Model):
    symbol = models.CharField(max_length=48, primary_key=True)
    product = models.CharField(max_length=12, db_index=True)
    trade_type = models.CharField(max_length=32)
    month = models.CharField("contract month", max_length=17, blank=True)
    multiplier = models.BigIntegerField()
    last_trading_day = models.DateField(null=True)
    listed = models.BooleanField(default=True)
    reference_price = FigureField(null=True)
    lower_limit = FigureField(null=True)
    upper_limit = FigureField(null=True)

    class Meta:
        ordering = ["symbol"]

    def __str__(self) -> str:
        return self.symbol

    @property
    def series(self) -> tuple[bool, int] | None:
        """For an option series: whether it is a call, and its scaled strike."""
        name = self.symbol.split("-")[2:]
        return (name[0][0] == "C", parse_scaled(name[0][1:]) or 0) if name else None


class Order(models.Model):
    id = models.BigIntegerField(primary_key=True)
    account = journalled(Account, "orders")
    client_order_id = models.CharField(max_length=80)
    contract = journalled(Contract)
    side = models.CharField(max_length=4, choices=choices_of(Side))
    price = FigureField(null=True)
    quantity = models.BigIntegerField()
    filled_quantity = models.BigIntegerField()
    condition = models.CharField(max_length=3, choices=choices_of(Condition))
    until = models.DateField(null=True)
    capacity = models.CharField(max_length=11, choices=choices_of(Capacity))
    status = models.CharField(max_length=9, choices=choices_of(Status))
    trading_day = models.DateField()
    time = models.DateTimeField()
    effect = models.CharField(max_length=5, blank=True, choices=choices_of(Effect))
    stop_price = FigureField(
        null=True, help_text="Until it triggers. A trailing stop's is as it was last set or amended."
    )
    loss_cut = FigureField(null=True)
    loss_cut_limit = FigureField(null=True)
    terms = models.JSONField("trailing and bracket terms", null=True)

    class Meta:
        ordering = ["-id"]
        indexes = [models.Index(fields=["account", "client_order_id"]), models.Index(fields=["account", "id"])]

    def __str__(self) -> str:
        return f"{self.account_id} {self.client_order_id}"


class OrderEvent(models.Model):
    """One step of an order's life, other than a fill."""

    class Type(models.TextChoices):
        NEW = "new"
        CORRECTION = "correction"
        CANCELLATION = "cancellation"
        EXPIRY = "expiry"
        TRIGGER = "trigger"

    order = journalled(Order, "events", db_index=True)
    sequence = models.BigIntegerField(help_text="The command's place in the journal.")
    time = models.DateTimeField()
    type = models.CharField(max_length=12, choices=Type.choices)
    price = FigureField(null=True)
    stop_price = FigureField(null=True)
    quantity = models.BigIntegerField()
    cause = models.CharField(max_length=24, blank=True, choices=choices_of(Cause))
    user = models.CharField(max_length=150, blank=True)
    terms = models.JSONField("trailing and bracket terms", null=True)

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return f"{self.type} of order {self.order_id}"


class Trade(models.Model):
    id = models.BigIntegerField(primary_key=True)
    time = models.DateTimeField()
    trading_day = models.DateField(db_index=True)
    session = models.CharField(max_length=8)
    contract = journalled(Contract)
    price = FigureField()
    quantity = models.BigIntegerField()
    kind = models.CharField(max_length=16, choices=choices_of(TradeKind))
    aggressor = models.CharField(max_length=4, blank=True, choices=choices_of(Side))
    buy_order = journalled(Order, db_index=True, null=True)
    buy_account = journalled(Account)
    sell_order = journalled(Order, db_index=True, null=True)
    sell_account = journalled(Account)
    cancelled = models.BooleanField(default=False)

    class Meta:
        ordering = ["-id"]
        indexes = [models.Index(fields=[name, "id"]) for name in ("contract", "buy_account", "sell_account")]

    def __str__(self) -> str:
        return f"{self.quantity} {self.contract_id} at {self.price}"


class SessionStatistics(models.Model):
    """A contract's trading in the day or the night sessions of one trading day."""

    contract = journalled(Contract)
    trading_day = models.DateField()
    session = models.CharField(max_length=8)
    first_trade = models.BigIntegerField()
    last_trade = models.BigIntegerField()
    open = FigureField(null=True, help_text="Trades off the book count in the volume, and set no price.")
    high = FigureField(null=True)
    low = FigureField(null=True)
    close = FigureField(null=True)
    volume = models.BigIntegerField(default=0)
    points = TotalField(default=0, help_text="The sum of price times quantity. Times the multiplier, it is the value.")
    trades = models.BigIntegerField(default=0)

    class Meta:
        verbose_name_plural = "session statistics"
        unique_together = [("trading_day", "contract", "session")]

    def __str__(self) -> str:
        return f"{self.contract_id} {self.trading_day} {self.session}"


class Halt(models.Model):
    contract = journalled(Contract, db_index=True)
    cause = models.CharField(max_length=32)
    began = models.DateTimeField()
    ended = models.DateTimeField(null=True)

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"{self.contract_id} {self.cause}"
