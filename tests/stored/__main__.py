"""`python -m tests.stored NAME` stores a venue for later releases to open. It never replaces one."""

import os
import sys
import tempfile
from pathlib import Path

import django

with tempfile.TemporaryDirectory() as folder:
    os.environ.update(DJANGO_SETTINGS_MODULE="zaraba.settings", ZARABA_DATA=folder)
    django.setup()
    from tests.stored.making import store

    store(Path(__file__).with_name(f"{sys.argv[1]}.tar.xz"), Path(folder))
