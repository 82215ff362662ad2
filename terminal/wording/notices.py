"""A notice in the active language."""

from exchange.engine.sentences import TEMPLATES
from exchange.models import Notice
from terminal.wording.retelling import retold
from terminal.wording.saying import said


def notice_text(notice: Notice) -> str:
    return said(notice.code, notice.figures) if notice.code in TEMPLATES else retold(notice.text)
