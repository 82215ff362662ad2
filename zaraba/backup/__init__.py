"""A venue in one zip file: every table as JSON Lines, and each partition's snapshot and latest batches."""
