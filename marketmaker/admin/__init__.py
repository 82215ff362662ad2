"""The market-maker programme's pages for staff."""

from marketmaker.admin import declarations, designations, programmes, results, user_ids

__all__ = ["declarations", "designations", "programmes", "results", "user_ids"]
