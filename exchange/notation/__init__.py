"""The small notations in which staff write rules: which months, their days, and figures that depend on a price."""
