"""Brings the Japanese catalogue up to date with the source, compiles it, and lists what it lacks."""

import sys

from tests.catalogue import messages

lacking = [(domain, text) for domain in messages.SOURCES for text in messages.untranslated(messages.write(domain))]
for domain, text in lacking:
    print(f"{domain}.po: {text}")
sys.exit(f"Translate these {len(lacking)} in {messages.FOLDER}, and run this again." if lacking else 0)
