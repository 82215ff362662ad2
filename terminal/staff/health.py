"""The venue's health as the console shows it: a colour, the causes, and each role's state."""

from enum import StrEnum
from typing import NamedTuple

from django.urls import reverse

from exchange.recording.reader import READERS
from exchange.relay import Relay
from terminal.troubles import Kind, Trouble


class Level(StrEnum):
    GOOD = "good"
    WARN = "warn"
    BAD = "bad"


HEADLINES = {Level.GOOD: "All is well", Level.WARN: "The venue needs attention", Level.BAD: "The venue is in trouble"}
TRADING_GOES_ON = (Kind.PUT_OFF, Kind.RULES_REFUSED, Kind.CLOCK_JUMP)
REMEDIES = {
    Kind.CLOCK_JUMP: ("Review the jump", "clock_jump"),
    Kind.RULES_REFUSED: ("See the products", "admin:exchange_product_changelist"),
}
ENGINE_STOPPED = "The matching engine is not running. No order can be placed"


class Cause(NamedTuple):
    text: str
    remedy: str = ""
    url: str = ""


class Role(NamedTuple):
    name: str
    level: Level
    state: str


class Health(NamedTuple):
    level: Level
    headline: str
    causes: list[Cause]
    roles: list[Role]


def _cause(trouble: Trouble) -> Cause:
    if trouble.kind not in REMEDIES:
        return Cause(trouble.text)
    remedy, route = REMEDIES[trouble.kind]
    return Cause(trouble.text, remedy, reverse(route))


def _role(name: str, troubles: list[Trouble], lag: int | None) -> Role:
    behind = f"{lag:,} behind" if lag else ""
    for trouble in troubles:
        if trouble.subject == name and trouble.kind in (Kind.FAILING, Kind.STALLED):
            return Role(name, Level.BAD, f"{trouble.kind.capitalize()}, {behind}" if lag else trouble.kind.capitalize())
    if lag is None or any(trouble.kind == Kind.UNREACHABLE for trouble in troubles):
        return Role(name, Level.WARN, "Not known")
    return Role(name, Level.GOOD, behind or "Up to date")


def health(troubles: list[Trouble], lags: dict[str, int], *, ready: bool) -> Health:
    """`lags` is how many commands each reader is behind, where that is known."""
    causes = [_cause(trouble) for trouble in troubles]
    if not ready:
        causes.insert(0, Cause(ENGINE_STOPPED))
    if not ready or any(trouble.kind not in TRADING_GOES_ON for trouble in troubles):
        level = Level.BAD
    else:
        level = Level.WARN if troubles else Level.GOOD
    roles = [
        Role("Matching worker", Level.GOOD if ready else Level.BAD, "Running" if ready else "Stopped"),
        _role(Relay.name, troubles, 0),
        *(_role(name, troubles, lags.get(name)) for name in READERS),
    ]
    return Health(level, HEADLINES[level], causes, roles)
