"""The rulebook: its shipped rows, and the calendar, listings and engine rules that follow from its rows."""
