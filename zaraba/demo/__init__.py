"""The demo: its clock, its participants and its bots."""
