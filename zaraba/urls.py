from django.contrib import admin
from django.urls import include, path

from terminal.language import switch_language
from terminal.staff.clock_jump import clock_jump
from terminal.staff.console import console, home
from terminal.staff.onboarding import onboarding
from terminal.staff.participant import participant_page
from terminal.staff.past_book import past_book
from terminal.staff.product import product_page
from terminal.staff.search import search
from zaraba.demo.drills.views import drill_file, drills
from zaraba.demo.views import clock

urlpatterns = [
    path("admin/clock/", admin.site.admin_view(clock), name="demo_clock"),
    path("admin/system-clock/", admin.site.admin_view(clock_jump), name="clock_jump"),
    path("admin/drills/", admin.site.admin_view(drills), name="drills"),
    path("admin/drills/<str:name>", admin.site.admin_view(drill_file), name="drill_file"),
    path("admin/console/", admin.site.admin_view(console), name="console"),
    path("admin/past-book/", admin.site.admin_view(past_book), name="past_book"),
    path("admin/onboarding/", admin.site.admin_view(onboarding), name="onboarding"),
    path("admin/search/", admin.site.admin_view(search), name="staff_search"),
    path("admin/products/<str:code>/", admin.site.admin_view(product_page), name="staff_product"),
    path("admin/participants/<str:code>/", admin.site.admin_view(participant_page), name="staff_participant"),
    path("admin/", admin.site.admin_view(home)),
    path("admin/opening/", include("terminal.staff.opening.urls")),
    path("admin/", admin.site.urls),
    path("accounts/language/<str:language>/", switch_language, name="switch_language"),
    path("", include("terminal.urls")),
]
