"""What an operator's tools and a live page ask of a web process."""

from channels.db import database_sync_to_async
from django.http import HttpRequest, HttpResponse, HttpResponseBadRequest, JsonResponse
from django.views.decorators.cache import never_cache
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from exchange.connection import journal, journals
from exchange.engine.reasons import Refusal
from exchange.journal.server import UNREACHABLE
from terminal import access, metrics
from terminal.hub import started_hub, the_hub
from terminal.troubles import troubles

READERS = ("recorder", "clearing", "meter")
BEHIND_AFTER_S = 3.0


async def healthz(request: HttpRequest) -> HttpResponse:
    ready = the_hub().board.ready
    return JsonResponse({"status": "ok" if ready else "no matching worker yet"}, status=200 if ready else 503)


async def readyz(request: HttpRequest) -> HttpResponse:
    """Whether a new order from a new connection would be taken, in every partition, and nothing is in trouble."""
    problems = []
    for gateway in the_hub().board:
        if not gateway.ready:
            problems.append(f"Partition {gateway.journal.partition} has no matching worker")
        elif gateway.lagging:
            problems.append(f"A reader of partition {gateway.journal.partition} is too far behind")
    problems += [trouble.text for trouble in await database_sync_to_async(troubles)()]
    return JsonResponse({"problems": problems}, status=503 if problems else 200)


@never_cache
async def pulse(request: HttpRequest) -> HttpResponse:
    """For a page that refreshes itself: whether what it shows can still change. `reader` is what writes its figures."""
    reader = request.GET.get("reader")
    if reader is not None and reader not in READERS:
        return HttpResponseBadRequest(f"A reader is one of {', '.join(READERS)}\n", content_type="text/plain")
    try:
        board = (await started_hub()).board
    except Refusal:
        return JsonResponse({"status": "no_engine"})
    if not board.ready:
        return JsonResponse({"status": "no_engine"})
    behind = reader is not None and not await board.recorded(reader, BEHIND_AFTER_S)
    return JsonResponse({"status": "behind" if behind else "live"})


def scrape(request: HttpRequest) -> HttpResponse:
    scheme, _, secret = request.headers.get("Authorization", "").partition(" ")
    who = access.by_token(secret) if scheme.lower() == "bearer" else None
    if who is None or not who.is_staff:
        message = "Send a member of staff's token as 'Authorization: Bearer TOKEN'\n"
        return HttpResponse(message, "text/plain", 403 if who else 401, headers={"WWW-Authenticate": "Bearer"})
    try:
        metrics.report(journal())
        return HttpResponse(generate_latest(metrics.VenueCollector(journals())), CONTENT_TYPE_LATEST)
    except UNREACHABLE:
        return HttpResponse("Redis does not answer\n", "text/plain", 503)
