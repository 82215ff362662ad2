"""Participants, the rulebook, orders and trades, with the journal and the engine below them."""
