"""`make bench`: prints a table, and writes build/bench.json. Name benchmarks to run only those."""

import gc
import json
import os
import sys
import tempfile
from importlib import import_module
from pathlib import Path

import django

BENCHMARKS = ["engine", "margin", "worker", "sockets", "scale", "auction", "series", "meter", "browser"]
"""`end_of_day` and `memory` take minutes, and run only when they are named."""


def main(names):
    with tempfile.TemporaryDirectory() as folder:
        os.environ.update(DJANGO_SETTINGS_MODULE="zaraba.settings", ZARABA_DATA=folder)
        django.setup()
        from zaraba.cli import COLLECTOR_THRESHOLDS

        gc.set_threshold(*COLLECTOR_THRESHOLDS)
        figures = {}
        for name in names or BENCHMARKS:
            for key, value, about in import_module(f"tests.benchmarks.{name}").run():
                figures[key] = round(value, 3)
                print(f"{key:32} {value:>12,.{0 if value >= 1000 else 2}f}  {about}", flush=True)
    Path("build").mkdir(exist_ok=True)
    Path("build/bench.json").write_text(json.dumps(figures, indent=2) + "\n")


main(sys.argv[1:])
