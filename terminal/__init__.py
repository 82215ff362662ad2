"""All that a participant connects to: pages, the WebSocket and the REST API."""
