"""Log lines, for people and for machines. In neither can a user's text start a line."""

import json
import logging
import os
from datetime import UTC, datetime

from exchange.files.remarks import printable


class PlainFormatter(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:
        return printable(super().formatMessage(record))

    def format(self, record: logging.LogRecord) -> str:
        """What follows the first line is a traceback."""
        first, *rest = super().format(record).split("\n")
        return "\n  ".join([first, *map(printable, rest)])


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        fields = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname,
            "role": os.environ.get("ZARABA_ROLE", ""),
            "pid": record.process,
            "logger": record.name,
            "message": record.getMessage(),
        }
        if record.exc_info:
            fields["traceback"] = self.formatException(record.exc_info)
        line = json.dumps(fields, ensure_ascii=False)
        return line if line.isprintable() else json.dumps(fields)
