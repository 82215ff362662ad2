"""The staff's pages."""

from exchange.admin import controls, participants, records, rulebook

__all__ = ["controls", "participants", "records", "rulebook"]
