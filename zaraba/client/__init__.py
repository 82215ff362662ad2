"""A typed asyncio client of the WebSocket API. It imports nothing else of the venue."""

from zaraba.client.client import Client
from zaraba.client.records import Book, Bracket, Closed, Fill, Order, Quote, Rejected, Unreachable, Unsendable

__all__ = ["Book", "Bracket", "Client", "Closed", "Fill", "Order", "Quote", "Rejected", "Unreachable", "Unsendable"]
