"""The steps from an empty venue to its first trade. Each is done when the venue shows it, not when it is ticked."""

from typing import NamedTuple

from django.contrib.auth.decorators import permission_required
from django.db.models import F
from django.http import HttpRequest, HttpResponse

from clearing.models import Entry
from exchange.connection import venue_now
from exchange.models import Account, Contract, Halt, Trade
from exchange.rulebook.book import Rulebook, RuleError
from terminal.staff.opening.choice import has_chosen
from terminal.staff.opening.hours import Hours, hours_now
from terminal.staff.opening.offers import on_offer
from terminal.staff.opening.pages import page
from terminal.staff.opening.price_sheet import Sheet

SIDES = 2
NAMES_SHOWN = 8


class Step(NamedTuple):
    done: bool
    state: str


def is_unfinished() -> bool:
    return not Trade.objects.exists()


def _some(codes: list[str]) -> str:
    more = len(codes) - NAMES_SHOWN
    return ", ".join(codes[:NAMES_SHOWN]) + (f" and {more} more" if more > 0 else "")


def _products(rulebook: Rulebook) -> Step:
    codes = [product.code for product in on_offer(rulebook)]
    if not has_chosen():
        return Step(False, f"All {len(codes)} products are on offer. Keep those that you want.")
    return Step(bool(codes), f"On offer: {_some(codes)}." if codes else "Nothing is on offer.")


def _references(sheet: Sheet) -> Step:
    if lacking := sheet.lacking:
        return Step(False, f"A contract takes no order without a price to start from. Without one: {_some(lacking)}.")
    if not (sheet.futures or sheet.underlyings):
        return Step(False, "No contract is listed yet.")
    return Step(True, "Every contract on offer has one. From here on, each settlement price is the next reference.")


def _traders() -> Step:
    staffed = Account.objects.filter(traders__user__is_active=True, traders__participant=F("participant"))
    deposits = Entry.objects.filter(kind=Entry.Kind.DEPOSIT).values("credit")
    count = staffed.filter(code__in=deposits).distinct().count()
    state = f"Accounts with a trader and funds: {count:,}."
    return Step(count >= SIDES, state if count >= SIDES else f"{state} A trade needs two.")


def _opening(hours: list[Hours]) -> Step:
    closed = [product.code for each in hours if not each.is_trading for product in each.products]
    halted = sorted(set(Halt.objects.filter(ended=None, cause="staff").values_list("contract__product", flat=True)))
    if halted := [code for code in halted if any(code == own.code for each in hours for own in each.products)]:
        return Step(False, f"Halted by staff: {_some(halted)}. Resume from the console.")
    if closed or not hours:
        return Step(False, f"Not trading now: {_some(closed)}." if closed else "Nothing is on offer.")
    return Step(True, "Every product on offer is in its trading hours.")


def _first_trade() -> Step:
    if trade := Trade.objects.order_by("id").first():
        return Step(True, f"{trade.quantity:,} {trade.contract_id} at {trade.price:,f}. The market is open.")
    return Step(False, "Sign in as one trader and bid. Sign in as another, in a private window, and sell to that bid.")


def _to_trade(sheet: Sheet, hours: list[Hours]) -> Contract | None:
    trading = {product.code for each in hours if each.is_trading for product in each.products}
    contracts = (contract for each in sheet.futures if each.product.code in trading for contract in each.contracts)
    return next((contract for contract in contracts if contract.reference_price is not None), None)


@permission_required("exchange.view_intervention", raise_exception=True)
def checklist(request: HttpRequest) -> HttpResponse:
    rulebook, now = Rulebook.stored(), venue_now()
    sheet = Sheet(rulebook, now.date())
    try:
        hours = hours_now(rulebook, now)
        opening = _opening(hours)
    except RuleError as error:
        hours, opening = [], Step(False, f"The hours do not add up: {error}.")
    steps = {
        "products": _products(rulebook),
        "references": _references(sheet),
        "traders": _traders(),
        "opening": opening,
        "trade": _first_trade(),
    }
    any_closed = any(each.can_open for each in hours)
    context = {"steps": steps, "hours": hours, "any_closed": any_closed, "contract": _to_trade(sheet, hours)}
    return page(request, "checklist", "Open a market", **context)
