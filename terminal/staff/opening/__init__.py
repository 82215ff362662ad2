"""Opening a market: the first-run checklist and its steps, new products, and withdrawing one."""
