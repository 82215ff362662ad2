"""Price files as their publishers lay them out."""
