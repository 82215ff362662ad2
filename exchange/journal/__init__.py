"""The journal: commands and their events on Redis streams, the worker that writes it, and those who follow it."""
