"""Who a maker is: a participant's own business, whatever accounts it uses, or one final customer."""

from django.db.models import QuerySet

from exchange.engine.vocabulary import Capacity
from exchange.models import Account
from marketmaker.models import Programme

Investor = tuple[str, str]
"""The participant, and the final customer's account if there is one."""


def investor_of(account: Account) -> Investor:
    return account.participant_id, account.code if account.capacity == Capacity.CUSTOMER else ""


def accounts_of_investor(account: Account) -> QuerySet[Account]:
    if account.capacity == Capacity.CUSTOMER:
        return Account.objects.filter(pk=account.pk)
    return Account.objects.filter(participant=account.participant_id, capacity=Capacity.PROPRIETARY)


def exclude_each_other(one: Programme, other: Programme) -> bool:
    """Whether a maker may hold only one of the two."""
    two_types = one.choice == other.choice and one.requirement_type != other.requirement_type
    return one.product_id == other.product_id and (one.code == other.code or one.role != other.role or two_types)
