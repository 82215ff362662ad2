"""Spreadsheets as grids of text, with what their formats say: a percent cell is `0.5%`, and not `0.005`.

Each kind has a reader of its own, since those that take them all give a cell's value and not its format.
"""
