"""From the journal to SQL, exactly once, and the check that the two agree."""
