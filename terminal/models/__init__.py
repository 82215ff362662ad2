from terminal.models.preferences import Preferences
from terminal.models.staff_actions import StaffAction

__all__ = ["Preferences", "StaffAction"]
