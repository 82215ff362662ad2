"""Partitions: how an operator names them, and which of them a command concerns."""

import re
from collections.abc import Callable, Sequence
from typing import TypeVar

from msgspec.structs import replace

from exchange.engine import commands
from exchange.engine.commands import Command

MAIN = "main"
"""The partition of every product that no other takes. Deposits arrive in it, and withdrawals leave from it."""
MAX_PARTITIONS = 64
IDS_A_PARTITION = 10**13
"""Order and trade ids of partition number n follow n times this, and so stay exact in JavaScript."""

T = TypeVar("T")
Homes = Callable[[str], Sequence[str]]
"""The partitions that hold any of a scope: a symbol, the code of a product or of a rule set, or the whole venue."""

_FOR_ALL = (
    commands.SetAccounts,
    commands.SetSuspension,
    commands.SetUnderlyings,
    commands.SetSmiles,
    commands.SetProtection,
    commands.NoteMakerChange,
    commands.NoteClockMove,
    commands.Tick,
)


def parse_layout(text: str) -> dict[str, tuple[str, ...]]:
    """`index=225+TPX,rates=JBL` gives each partition's underlyings, after those of `main`, which lists none."""
    layout: dict[str, tuple[str, ...]] = {MAIN: ()}
    for part in filter(None, "".join(text.split()).split(",")):
        found = re.fullmatch(r"([a-z][a-z0-9]{0,31})=(\w+(?:\+\w+)*)", part)
        if not found:
            raise ValueError(f"'{part}' is not a lower-case name and its underlyings, as in index=225+TPX")
        if found[1] in layout:
            raise ValueError(f"The partition name {found[1]} is taken")
        layout[found[1]] = tuple(found[2].upper().split("+"))
    named = [underlying for underlyings in layout.values() for underlying in underlyings]
    if twice := [underlying for underlying in named if named.count(underlying) > 1]:
        raise ValueError(f"{twice[0]} is named for two partitions")
    if len(layout) > MAX_PARTITIONS:
        raise ValueError(f"A venue may have {MAX_PARTITIONS} partitions")
    return layout


def split(command: Command, homes: Homes) -> dict[str, Command]:
    """Each partition's part of a command. What no partition holds goes to `main`, which refuses it by name."""

    def home(symbol: str) -> str:
        return next(iter(homes(symbol)), MAIN)

    if isinstance(command, commands.MassQuote):
        quotes = grouped(command.quotes, lambda quote: home(quote.symbol))
        return {name: replace(command, quotes=tuple(own)) for name, own in quotes.items()} or {MAIN: command}
    if isinstance(command, commands.SetReferences):
        prices = grouped(list(command.prices.items()), lambda price: home(price[0]))
        return {name: replace(command, prices=dict(own)) for name, own in prices.items()} or {MAIN: command}
    if isinstance(command, commands.Allot):
        return {command.source: command}
    scope = getattr(command, "symbol", None) or getattr(command, "scope", None)
    if isinstance(command, _FOR_ALL):
        scope = commands.WHOLE_VENUE
    return dict.fromkeys((scope and homes(scope)) or [MAIN], command)


def grouped(items: Sequence[T], key: Callable[[T], str]) -> dict[str, list[T]]:
    groups: dict[str, list[T]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups
