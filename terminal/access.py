"""Who is asking, and for which accounts they may act."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from types import SimpleNamespace
from typing import Any, NamedTuple

from channels.db import database_sync_to_async
from django.conf import settings
from django.contrib import auth
from django.contrib.auth.models import User
from django.db import Error as DatabaseError
from django.db import transaction
from django.db.models.signals import m2m_changed, post_delete, post_save

from exchange.connection import journal
from exchange.journal.server import UNREACHABLE
from exchange.models import Account, RateLimit, Token, Trader
from exchange.models.participants import accounts_of, digest_of
from marketmaker import user_ids
from marketmaker.models import Designation, UserIdLimit, UserIdSuspension
from terminal.refusals import Denied
from terminal.security.sign_in import lacks_second_factor

LIMITS = (RateLimit, UserIdLimit, UserIdSuspension)
"""Even a new row of these changes what someone may do."""


class Identity(NamedTuple):
    username: str
    accounts: tuple[str, ...]
    makes_markets_in: frozenset[str] = frozenset()
    may_trade: bool = True
    is_staff: bool = False
    rate: tuple[int, int] | None = None
    """Messages a second, and at once."""
    barred: frozenset[str] = frozenset()
    """The accounts of a market maker for which this user is beyond the limit on user IDs."""

    def check_may_trade(self) -> None:
        if not self.may_trade:
            raise Denied.TOKEN_READS_ONLY()

    def has_access_of(self, other: "Identity") -> bool:
        """A connection outlives a change in anything else."""
        return (self.username, self.may_trade) == (other.username, other.may_trade) and self.accounts == other.accounts

    def account(self, asked: str | None) -> str:
        """The account asked for, or else the user's first."""
        if asked is None and self.accounts:
            return self.accounts[0]
        if asked is None:
            raise Denied.NO_TRADING_ACCOUNT(user=self.username)
        if asked not in self.accounts:
            raise Denied.NOT_YOUR_ACCOUNT(account=asked)
        return asked

    def ordering_account(self, asked: str | None) -> str:
        """The same, for a new order, an amendment or a quote. A barred user may still read and cancel."""
        if (code := self.account(asked)) in self.barred:
            raise Denied.OVER_USER_ID_LIMIT(user=self.username, account=code)
        return code


def identity_of(user: Any, *, may_trade: bool = True) -> Identity | None:
    if not user.is_authenticated or not user.is_active:
        return None
    rows = list(accounts_of(user.pk).values_list("code", "makes_markets_in"))
    name, products = user.get_username(), frozenset(product for _, product in rows if product)
    accounts = tuple(dict(rows))
    barred = user_ids.barred_accounts(name, accounts)
    return Identity(name, accounts, products, may_trade, user.is_staff, RateLimit.of(name), barred)


def by_token(secret: str) -> Identity | None:
    token = Token.objects.select_related("user").filter(digest=digest_of(secret)).first()
    return identity_of(token.user, may_trade=token.scope == Token.Scope.TRADE) if token else None


def by_session(key: str) -> Identity | None:
    request: Any = SimpleNamespace(session=import_module(settings.SESSION_ENGINE).SessionStore(key))
    user = auth.get_user(request)
    return None if lacks_second_factor(user, request.session) else identity_of(user)


async def once_readable(identify: Callable[[], Identity | None]) -> Identity | None:
    """Waits out a database that is away."""
    while True:
        try:
            return await database_sync_to_async(identify)()
        except DatabaseError:
            await asyncio.sleep(1)


def watch_for_changes() -> None:
    """Tell every web process to check its open sockets again when someone's access may have changed."""
    for model in (User, Token, Trader, Designation, *LIMITS):
        post_save.connect(_announce, sender=model)
        post_delete.connect(_announce, sender=model)
    for through in (Trader.accounts.through, Account.makes_markets_in.through):
        m2m_changed.connect(_announce, sender=through)
    post_delete.connect(_announce, sender="sessions.Session")


def _announce(sender: Any, created: bool = False, update_fields: Any = None, **signal: Any) -> None:
    if (sender in LIMITS or not created) and update_fields != {"last_login"}:
        transaction.on_commit(_count_change)


def _count_change() -> None:
    with suppress(*UNREACHABLE):
        journal().redis.incr(journal().keys.access)
