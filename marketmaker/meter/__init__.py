"""The meter: how long each maker met its requirement, and what it traded."""
