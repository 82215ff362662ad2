from django.contrib import admin
from django.db.models import Model
from django.http import HttpRequest
from django_otp.plugins.otp_totp.models import TOTPDevice

from exchange.admin.bases import ReadOnlyAdmin
from terminal.models import StaffAction


@admin.register(StaffAction)
class StaffActionAdmin(ReadOnlyAdmin):
    list_display = ["time", "username", "path", "status", "fields_sent"]
    list_filter = ["username"]
    search_fields = ["path", "fields"]

    def fields_sent(self, row: StaffAction) -> str:
        return "; ".join(f"{name}: {text}" for name, text in row.fields.items())[:200]


admin.site.unregister(TOTPDevice)


@admin.register(TOTPDevice)
class AuthenticatorAdmin(admin.ModelAdmin):
    """For removing a lost one. Its key is shown to nobody."""

    fields = list_display = ("user", "confirmed", "last_used_at")

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: Model | None = None) -> bool:
        return False
