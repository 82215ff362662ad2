"""Using the admin's forms as staff would."""

import re

from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse


def url_of(model, view, *args):
    return reverse(f"admin:{model._meta.app_label}_{model._meta.model_name}_{view}", args=args)


def _save(client, url, changes):
    """Returns the form's errors by field: empty if it was saved."""
    form = client.get(url).context["adminform"].form
    data = {field.name: field.value() for field in form} | changes
    response = client.post(
        url, {name: value for name, value in data.items() if value is not None and value is not False}
    )
    if response.status_code == 302:
        return {}
    return {field: " ".join(errors) for field, errors in response.context["adminform"].form.errors.items()}


def add(client, model, **fields):
    return _save(client, url_of(model, "add"), fields)


def change(client, row, **fields):
    return _save(client, url_of(type(row), "change", row.pk), fields)


def press(client, row, button="_save", **changes):
    """As a browser would, with the page's own hidden fields. Returns the response."""
    url = url_of(type(row), "change", row.pk)
    page = client.get(url)
    data = {field.name: field.value() for field in page.context["adminform"].form} | changes | {button: "1"}
    filled = {name: value for name, value in data.items() if value is not None and value is not False}
    return client.post(url, _hidden(page) | filled)


def agree(client, page, **changes):
    """Press the button that confirms what the page shows."""
    typed = {field.name: field.data for field in page.context["adminform"].form if field.data not in (None, False)}
    seal = re.search(r'name="_confirm" value="(\w+)"', page.text)[1]
    return client.post(page.request["PATH_INFO"], _hidden(page) | typed | changes | {"_confirm": seal})


def _hidden(page):
    return dict(re.findall(r'<input type="hidden" name="(_\w+)" value="(\w+)"', page.text))


def preview(client, model, data, name="rows.csv", **options):
    data = data.encode() if isinstance(data, str) else data
    return client.post(url_of(model, "import"), {"file": SimpleUploadedFile(name, data), **options})


def confirm(client, model, previewed, **options):
    assert "upload" in previewed.context, previewed.context.get("problems")
    return client.post(url_of(model, "import"), {"confirm": previewed.context["upload"].pk, **options})
