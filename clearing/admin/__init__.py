"""Clearing's pages for staff."""

from clearing.admin import books, expiries, margin, prices, requests, trades

__all__ = ["books", "expiries", "margin", "prices", "requests", "trades"]
