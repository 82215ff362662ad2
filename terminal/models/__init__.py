from terminal.models.preferences import Preferences

__all__ = ["Preferences"]
