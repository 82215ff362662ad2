"""Brackets: an entry, and the target and stop that the venue works for the lots that it fills."""
