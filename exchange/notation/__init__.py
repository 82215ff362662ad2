"""The two small notations in which staff write listing rules: which months, and their last trading day."""
