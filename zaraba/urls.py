from django.contrib import admin
from django.urls import include, path

from zaraba.demo.views import clock

urlpatterns = [
    path("admin/clock/", admin.site.admin_view(clock), name="demo_clock"),
    path("admin/", admin.site.urls),
    path("", include("terminal.urls")),
]
