"""Saying in the user's language what the rooms below say in English."""
