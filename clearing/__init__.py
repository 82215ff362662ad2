"""The ledger, positions, margin, settlement prices, expiry and delivery."""
