"""Trying a change to the rulebook on a copy of the live venue and on the coming year, before it is saved."""

from exchange.trial.edit import Effect
from exchange.trial.running import try_changes, trying

__all__ = ["Effect", "try_changes", "trying"]
