"""The market-maker programme."""
