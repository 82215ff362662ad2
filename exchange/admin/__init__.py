"""The staff's pages."""

from exchange.admin import controls, dates, participants, records, rulebook

__all__ = ["controls", "dates", "participants", "records", "rulebook"]
