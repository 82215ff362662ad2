"""The three groups that staff are put in. Each may see every table, and change those of its own subjects."""

from typing import Any

from django.contrib import admin
from django.contrib.auth.models import Group, Permission
from django.db.migrations import CreateModel

from exchange.site import subject_of

ROLES = {
    "Market operations": ("Market operations", "Market makers", "Participants"),
    "Clearing": ("Clearing",),
    "Rulebook editing": ("Rulebook",),
}
KEPT_FOR_SUPERUSERS = ("auth.user", "auth.group", "exchange.token", "exchange.trader", "otp_totp.totpdevice")
"""Whoever may edit these can become anyone."""


def create_roles(**signal: Any) -> None:
    """A group that exists is left as its venue has made it, and gains only the tables that an upgrade adds."""
    added = {
        f"{migration.app_label}.{operation.name_lower}"
        for migration, backwards in signal.get("plan") or ()
        for operation in migration.operations
        if isinstance(operation, CreateModel) and not backwards
    }
    for name, subjects in ROLES.items():
        group, new = Group.objects.get_or_create(name=name)
        if new or added:
            offered = (each for each in Permission.objects.select_related() if new or _table(each) in added)
            group.permissions.add(*(each for each in offered if _grants(subjects, each)))


def _table(permission: Permission) -> str:
    return f"{permission.content_type.app_label}.{permission.content_type.model}"


def _grants(subjects: tuple[str, ...], permission: Permission) -> bool:
    model = permission.content_type.model_class()
    if model is None or model._meta.label_lower in KEPT_FOR_SUPERUSERS:
        return False
    if permission.codename.startswith("view_"):
        return True
    return admin.site.is_registered(model) and subject_of(admin.site.get_model_admin(model)).startswith(subjects)
