"""Clearing's pages for staff."""

from clearing.admin import books, brokers, controls, entries, expiries, margin, prices, requests, trades, volatility

__all__ = [
    "books",
    "brokers",
    "controls",
    "entries",
    "expiries",
    "margin",
    "prices",
    "requests",
    "trades",
    "volatility",
]
