"""Each option series' volatility and each month's rates: from JPX's file, from staff, or from the day's market."""
