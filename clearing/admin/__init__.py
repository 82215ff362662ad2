"""Clearing's pages for staff."""

from clearing.admin import books, margin, prices, requests

__all__ = ["books", "margin", "prices", "requests"]
