"""A market maker's declarations that it cannot quote."""

from collections.abc import Callable
from typing import Annotated, cast

from channels.db import database_sync_to_async
from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.http import HttpRequest
from ninja import Router
from pydantic import AwareDatetime, BaseModel, ConfigDict, StringConstraints
from typing_extensions import TypedDict

from exchange.connection import venue_now
from exchange.engine.reasons import Reason, Refusal
from exchange.engine.sentences import Sentence
from exchange.engine.units import to_iso, to_ms
from marketmaker import declarations
from marketmaker.models import Designation
from terminal.api.base import REFUSALS, who
from terminal.api.performance import own_designation

LISTED = 100
router = Router(tags=["Market making"])


class DeclarationIn(BaseModel):
    model_config = ConfigDict(extra="forbid")

    until: AwareDatetime
    why: Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=300, pattern=r"^[^\x00]*$")]


class DeclarationOut(TypedDict):
    declared: str
    until: str
    why: str
    status: str


class DeclarationsOut(TypedDict):
    items: list[DeclarationOut]


@database_sync_to_async
def _after(row: Designation, change: Callable[[], object] = lambda: None) -> DeclarationsOut:
    try:
        change()
    except ValidationError as error:
        said = cast(Sentence, error.message)
        raise Refusal(Reason.INVALID_REQUEST, "", code=said.code, figures=said.figures) from None
    return {
        "items": [
            {
                "declared": to_iso(to_ms(each.declared)),
                "until": to_iso(to_ms(each.until)),
                "why": each.why,
                "status": each.status,
            }
            for each in row.declarations.all()[:LISTED]
        ]
    }


@router.get("/designations/{number}/declarations", response={200: DeclarationsOut, **REFUSALS})
async def list_declarations(request: HttpRequest, number: int) -> DeclarationsOut:
    """The latest hundred, newest first."""
    return await _after(await own_designation(request, number))


@router.post("/designations/{number}/declarations", response={200: DeclarationsOut, **REFUSALS})
async def declare(request: HttpRequest, number: int, body: DeclarationIn) -> DeclarationsOut:
    """That the maker cannot quote. Its time is measured as usual until staff ease or lift the requirement."""
    who(request).check_may_trade()
    row, user = await own_designation(request, number), await User.objects.aget(username=who(request).username)
    return await _after(row, lambda: declarations.declare(user, venue_now(), row, body.until, body.why))


@router.delete("/designations/{number}/declarations", response={200: DeclarationsOut, **REFUSALS})
async def withdraw_declaration(request: HttpRequest, number: int) -> DeclarationsOut:
    """The one that waits for an answer."""
    who(request).check_may_trade()
    row = await own_designation(request, number)
    return await _after(row, lambda: declarations.withdraw(row, venue_now()))
