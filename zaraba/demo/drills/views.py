"""The admin page from which staff start a drill, and read what to do next."""

from django.contrib import admin, messages
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.http import content_disposition_header

from zaraba.demo.drills import DRILLS, running
from zaraba.demo.drills.stage import DrillError
from zaraba.demo.views import for_demo_operators


@for_demo_operators
def drills(request: HttpRequest) -> HttpResponse:
    if request.method == "POST":
        if (name := request.POST.get("drill", "")) not in DRILLS:
            raise Http404
        try:
            running.start(name, request.user.get_username())
        except DrillError as error:
            messages.error(request, f"{error}.")
        return redirect("drills")
    context = {"title": "Drills", "drills": DRILLS, "report": running.latest()}
    return render(request, "admin/drills.html", {**admin.site.each_context(request), **context})


@for_demo_operators
def drill_file(request: HttpRequest, name: str) -> HttpResponse:
    report = running.latest()
    if not (report and report.briefing and name in report.briefing.files):
        raise Http404
    headers = {"Content-Disposition": content_disposition_header(True, name)}
    return HttpResponse(report.briefing.files[name], content_type="text/csv", headers=headers)
