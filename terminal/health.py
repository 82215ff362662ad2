"""What an operator's tools ask of a web process."""

from channels.db import database_sync_to_async
from django.http import HttpRequest, HttpResponse, JsonResponse
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from exchange.connection import journal, journals
from exchange.journal.server import UNREACHABLE
from terminal import access, metrics
from terminal.hub import the_hub
from terminal.troubles import troubles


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
