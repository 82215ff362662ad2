"""Taking a file from a form of staff's."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta

from django import forms
from django.contrib import messages
from django.core.files.uploadedfile import UploadedFile
from django.http import HttpRequest
from django.utils import timezone

from exchange.files import code_pages
from exchange.files.decoding import FileError, check_size, recoded
from exchange.files.remarks import collecting
from exchange.models import Upload


def encoding_field() -> forms.ChoiceField:
    return forms.ChoiceField(
        required=False,
        choices=[("", "As the file shows"), *code_pages.CHOICES.items()],
        help_text="For a CSV file whose names come out wrong.",
    )


class EncodingForm(forms.Form):
    encoding = encoding_field()


def read_upload(file: UploadedFile, encoding: str) -> tuple[str, bytes]:
    """Its name and its bytes. What is stored needs no encoding beside it."""
    check_size(name := file.name or "The file", file.size or 0)
    return name, recoded(name, file.read(), encoding)


def uploaded(request: HttpRequest) -> tuple[str, bytes]:
    """From the fields `file` and `encoding`."""
    if (file := request.FILES.get("file")) is None:
        raise FileError("Choose a file")
    if not (form := EncodingForm(request.POST)).is_valid():
        raise FileError("Choose one of the encodings on offer")
    return read_upload(file, form.cleaned_data["encoding"])


def upload_of(request: HttpRequest) -> Upload:
    """A new file, not yet saved, or the one whose preview the field `confirm` names."""
    owner = {"user_id": request.user.pk, "purpose": request.path}
    if (number := request.POST.get("confirm")) is None:
        name, data = uploaded(request)
        return Upload(name=name, data=data, **owner)
    known = number.isascii() and number.isdecimal() and Upload.objects.filter(pk=number[:18], **owner).first()
    if not known:
        raise FileError("That preview is no longer there. Choose the file again")
    return known


def keep(upload: Upload) -> None:
    """Until its preview is confirmed, or for a day."""
    Upload.objects.filter(created__lt=timezone.now() - timedelta(1)).delete()
    upload.save()


@contextmanager
def warning(request: HttpRequest) -> Iterator[None]:
    """What the readers pass over in the block is shown on the next page."""
    with collecting() as remarks:
        try:
            yield
        finally:
            for text in remarks:
                messages.warning(request, text)
