"""A typed asyncio client of the WebSocket API. It imports nothing else of the venue."""

from zaraba.client.client import Client
from zaraba.client.records import Book, Fill, Order, Quote, Rejected, Unreachable

__all__ = ["Book", "Client", "Fill", "Order", "Quote", "Rejected", "Unreachable"]
