"""The market-maker programme's pages for staff."""

from marketmaker.admin import designations, programmes, results

__all__ = ["designations", "programmes", "results"]
