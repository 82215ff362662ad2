"""Making a sentence in the active language from its code and figures."""

from django.utils.translation import gettext

from exchange.engine.sentences import TEMPLATES, Figures, Sentence, fill, in_english
from exchange.models import Notice
from terminal.wording.phrases import VOCABULARY
from terminal.wording.retelling import retold


def said(code: str, figures: Figures) -> str:
    if code not in TEMPLATES:
        return in_english(code, figures)
    return fill(gettext(TEMPLATES[code]), figures, _term)


def _term(figure: str) -> str:
    if isinstance(figure, Sentence):
        return said(figure.code, figure.figures)
    return gettext(figure) if figure in VOCABULARY else figure


def notice_text(notice: Notice) -> str:
    return said(notice.code, notice.figures) if notice.code in TEMPLATES else retold(notice.text)
