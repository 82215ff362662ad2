"""Running a venue's processes."""
