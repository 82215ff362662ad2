"""The staff's menu, by task. A table files itself by its subject, and any other page is a `Page` here."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from django.conf import settings
from django.http import HttpRequest
from django.urls import reverse


class Page(NamedTuple):
    label: str
    route: str
    permissions: tuple[str, ...] = ()
    """It is shown to those who have them all."""


class Task(NamedTuple):
    title: str
    subjects: tuple[str, ...]
    """Its tables are those whose subject starts with one of these."""
    pages: tuple[Page, ...] = ()


ALWAYS_IN_SIGHT = (
    Page("Console", "admin:index"),
    Page("Products", "admin:exchange_product_changelist", ("exchange.view_product",)),
    Page("Participants", "admin:exchange_participant_changelist", ("exchange.view_participant",)),
    Page("Orders", "admin:exchange_order_changelist", ("exchange.view_order",)),
    Page("Trades", "admin:exchange_trade_changelist", ("exchange.view_trade",)),
)
ACCESS = "Access"
TASKS = (
    Task(
        "Run the market",
        ("Market operations", "Records"),
        (
            Page("Open a market", "opening", ("exchange.view_intervention",)),
            Page("Set references", "references", ("exchange.add_intervention",)),
            Page("Restrictions", "admin:restrictions", ("clearing.view_margincall",)),
            Page("Past book", "past_book", ("exchange.view_order",)),
            Page("System clock", "clock_jump", ("exchange.view_intervention",)),
        ),
    ),
    Task("Clear and settle", ("Clearing",)),
    Task("Read the books", ("Clearing records",)),
    Task(
        "Admit participants",
        ("Participants",),
        (Page("Bring in traders", "onboarding", ("exchange.add_participant", "clearing.add_assetrequest")),),
    ),
    Task(
        "Oversee makers",
        ("Market makers",),
        (Page("Makers this month", "admin:makers", ("marketmaker.view_measuredday",)),),
    ),
    Task(
        "Edit the rulebook",
        ("Rulebook",),
        (
            Page("New product", "new_product", ("exchange.add_product",)),
            Page("Choose products", "choose_products", ("exchange.change_product",)),
        ),
    ),
    Task("Control access", (ACCESS,)),
)
OTHER = Task("Other tables", ())
IN_A_DEMO = (
    Page("Demo clock", "demo_clock", ("exchange.add_intervention",)),
    Page("Drills", "drills", ("exchange.add_intervention",)),
)
ACCESS_TABLES = ("auth.", "axes.", "otp_totp.", "exchange.token", "terminal.staffaction")


@dataclass
class Link:
    label: str
    url: str
    current: bool = False


@dataclass
class Section:
    """One without a title is always open. Its links stand in lists, each under a subject or under none."""

    title: str
    lists: dict[str, list[Link]] = field(default_factory=dict)

    @property
    def links(self) -> list[Link]:
        return [link for links in self.lists.values() for link in links]

    @property
    def current(self) -> bool:
        return any(link.current for link in self.links)


def _section(request: HttpRequest, title: str, pages: tuple[Page, ...]) -> Section:
    allowed = [page for page in pages if request.user.has_perms(page.permissions)]
    return Section(title, {"": [Link(page.label, reverse(page.route)) for page in allowed]})


def _task_of(subject: str) -> Task:
    """The longest match, so that "Clearing records" is not taken for "Clearing"."""
    fits = [(len(start), task) for task in TASKS for start in task.subjects if subject.startswith(start)]
    return max(fits, key=lambda fit: fit[0])[1] if fits else OTHER


def menu(request: HttpRequest, subjects: list[dict[str, Any]], here: str = "") -> list[Section]:
    """`subjects` is the site's list of the tables that this user may open. `here` is the URL to mark."""
    first = _section(request, "", ALWAYS_IN_SIGHT)
    in_sight = {link.url for link in first.links}
    sections = {task: _section(request, task.title, task.pages) for task in (*TASKS, OTHER)}
    for subject in subjects:
        for table in subject["models"]:
            name = ACCESS if table["model"]._meta.label_lower.startswith(ACCESS_TABLES) else subject["name"]
            url = table["admin_url"] or table["add_url"]
            if url and url not in in_sight:
                lists = sections[_task_of(name)].lists
                lists.setdefault(name if ":" in name else "", []).append(Link(str(table["name"]), url))
    found = [first, *sections.values(), _section(request, "", IN_A_DEMO if settings.DEMO else ())]
    _mark([link for section in found for link in section.links], here or request.path)
    return [section for section in found if section.links]


def _mark(links: list[Link], path: str) -> None:
    home = reverse("admin:index")
    above = [link for link in links if path == link.url or (link.url != home and path.startswith(link.url))]
    if above:
        max(above, key=lambda link: len(link.url)).current = True
