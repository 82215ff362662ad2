from terminal.models.dismissals import Dismissal
from terminal.models.preferences import Preferences
from terminal.models.staff_actions import StaffAction

__all__ = ["Dismissal", "Preferences", "StaffAction"]
