"""The strings that the source marks for translation, and the catalogue files that hold their Japanese."""

import io
import json
import re
from datetime import UTC, datetime
from pathlib import Path

from babel.messages import Catalog, mofile, pofile
from babel.messages.extract import DEFAULT_KEYWORDS, extract
from django.utils.translation import templatize

from tests.catalogue import templates

ROOT = Path(__file__).resolve().parents[2]
FOLDER = ROOT / "terminal/locale/ja/LC_MESSAGES"
SOURCES = {"django": ("terminal/**/*.py", "templates/**/*.html"), "djangojs": ("static/**/*.js",)}
ROOMS = ("exchange", "clearing", "marketmaker", "terminal", "zaraba")
KEYWORDS = {**DEFAULT_KEYWORDS, "gettext_lazy": None, "gettext_noop": None, "pgettext_lazy": ((1, "c"), 2)}
MARKED_IN_SCRIPTS = re.compile(r'\b_\(\s*("(?:[^"\\]|\\.)*")')
HEADER = "# Zaraba in Japanese. The translation is model-made. Refresh with: python -m tests.catalogue"
BEGUN = datetime(2026, 12, 20, tzinfo=UTC)


def _marked_in(path):
    text = path.read_text()
    if path.suffix == ".js":
        # Babel's reader of JavaScript loses its place in nested template strings.
        return [(json.loads(literal), None) for literal in MARKED_IN_SCRIPTS.findall(text)]
    if path.suffix == ".html":
        text = "\n".join(line.lstrip() for line in templatize(text).splitlines())
    found = extract("python", io.BytesIO(text.encode()), KEYWORDS)
    return [(message, context) for _, message, _, context in found]


def declaring_sources():
    return [path for room in ROOMS for path in sorted(ROOT.glob(f"{room}/**/*.py")) if "migrations" not in path.parts]


def _wanted(domain):
    paths = (path for pattern in SOURCES[domain] for path in sorted(ROOT.glob(pattern)))
    for path in (path for path in paths if "migrations" not in path.parts):
        yield from ((path, message, context) for message, context in _marked_in(path))
    if domain == "django":
        for path in declaring_sources():
            yield from ((path, template, None) for template in templates.declared_in(path).values())


def stored(domain):
    with (FOLDER / f"{domain}.po").open("rb") as file:
        return pofile.read_po(file)


def refreshed(domain):
    """What is marked now, with the translations that the file has. Its dates are fixed, so that it is reproducible."""
    old = stored(domain)
    new = Catalog("ja", domain, HEADER, "Zaraba", fuzzy=False, creation_date=BEGUN, revision_date=BEGUN)
    new.last_translator = new.language_team = new.msgid_bugs_address = new.version = ""
    for path, message, context in _wanted(domain):
        known = old.get(message, context)
        new.add(message, known.string if known else "", [(str(path.relative_to(ROOT)), None)], context=context)
    return new


def compiled(catalogue):
    mofile.write_mo(file := io.BytesIO(), catalogue)
    return file.getvalue()


def untranslated(catalogue):
    return [message.id for message in catalogue if message.id and not message.string]


def write(domain):
    catalogue = refreshed(domain)
    with (FOLDER / f"{domain}.po").open("wb") as file:
        pofile.write_po(file, catalogue, width=None, no_location=True)
    (FOLDER / f"{domain}.mo").write_bytes(compiled(catalogue))
    return catalogue
