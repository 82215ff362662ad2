"""Undoing a trade, or handing it to another account, so that the books read as if it had always been so."""
