"""Making a sentence in the active language from its code and figures."""

from django.conf import settings
from django.utils.translation import get_language, gettext

from exchange.engine.sentences import TEMPLATES, Figures, Sentence, fill, in_english
from terminal.wording.phrases import VOCABULARY


def said(code: str, figures: Figures) -> str:
    if code not in TEMPLATES:
        return in_english(code, figures)
    return fill(gettext(TEMPLATES[code]), figures, _term)


def _term(figure: str) -> str:
    if isinstance(figure, Sentence):
        return said(figure.code, figure.figures)
    return gettext(figure) if figure in VOCABULARY else figure


def phrasebook() -> dict[str, dict[str, str]]:
    """What a script needs to do the same. Empty in English, where a refusal's own message says it all."""
    if get_language() == settings.LANGUAGE_CODE:
        return {"templates": {}, "terms": {}}
    return {
        "templates": {code: gettext(template) for code, template in TEMPLATES.items()},
        "terms": {term: gettext(term) for term in VOCABULARY},
    }
