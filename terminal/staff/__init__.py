"""Pages of the admin that look across the whole venue."""
