"""Signing in, and what guards every request."""
