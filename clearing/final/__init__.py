"""Final settlement prices and the contingency plan. Every function here is pure, and returns its working."""
