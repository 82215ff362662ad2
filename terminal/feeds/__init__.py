"""Live topics. Each frame is encoded once and handed to every subscriber."""
