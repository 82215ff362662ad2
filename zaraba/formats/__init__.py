"""Dates and times are shown year first and on the 24-hour clock."""
