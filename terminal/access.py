"""Who is asking, and for which accounts they may act."""

from contextlib import suppress
from importlib import import_module
from types import SimpleNamespace
from typing import Any, NamedTuple

from django.conf import settings
from django.contrib import auth
from django.contrib.auth.models import User
from django.db import transaction
from django.db.models.signals import m2m_changed, post_delete, post_save

from exchange.connection import journal
from exchange.engine.reasons import Reason, Refusal
from exchange.journal.streams import UNREACHABLE
from exchange.models import Account, Token, Trader
from exchange.models.participants import accounts_of, digest_of


class Identity(NamedTuple):
    username: str
    accounts: tuple[str, ...]
    makes_markets_in: frozenset[str] = frozenset()

    def account(self, asked: str | None) -> str:
        """The account asked for, or else the user's first."""
        if asked is None and self.accounts:
            return self.accounts[0]
        if asked is None:
            raise Refusal(Reason.UNKNOWN_ACCOUNT, f"{self.username} has no trading account")
        if asked not in self.accounts:
            raise Refusal(Reason.UNKNOWN_ACCOUNT, f"{asked} is not one of your accounts")
        return asked


def identity_of(user: Any) -> Identity | None:
    if not user.is_authenticated or not user.is_active:
        return None
    rows = list(accounts_of(user.pk).values_list("code", "makes_markets_in"))
    return Identity(user.get_username(), tuple(dict(rows)), frozenset(product for _, product in rows if product))


def by_token(secret: str) -> Identity | None:
    token = Token.objects.select_related("user").filter(digest=digest_of(secret)).first()
    return identity_of(token.user) if token else None


def by_session(key: str) -> Identity | None:
    request: Any = SimpleNamespace(session=import_module(settings.SESSION_ENGINE).SessionStore(key))
    return identity_of(auth.get_user(request))


def watch_for_changes() -> None:
    """Tell every web process to check its open sockets again when someone's access may have changed."""
    for model in (User, Token, Trader):
        post_save.connect(_announce, sender=model)
        post_delete.connect(_announce, sender=model)
    for through in (Trader.accounts.through, Account.makes_markets_in.through):
        m2m_changed.connect(_announce, sender=through)
    post_delete.connect(_announce, sender="sessions.Session")


def _announce(created: bool = False, update_fields: Any = None, **signal: Any) -> None:
    if not created and update_fields != {"last_login"}:
        transaction.on_commit(_count_change)


def _count_change() -> None:
    with suppress(*UNREACHABLE):
        journal().redis.incr(journal().keys.access)
