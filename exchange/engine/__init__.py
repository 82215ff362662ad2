"""The matching engine: a pure state machine. Commands go in, events come out.

Nothing here reads a clock, a database or a random number, and no figure is a float.
"""
