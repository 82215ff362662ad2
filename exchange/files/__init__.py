"""Files as people save them. Every import reads through `tables`, and every export writes through `exports`."""
