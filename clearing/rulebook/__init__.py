"""Clearing's shipped rows, and the terms that the engine gets from them."""
