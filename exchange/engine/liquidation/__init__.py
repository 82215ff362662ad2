"""Closing an overdue account's positions by ordinary orders, as far as cures its shortfall."""
