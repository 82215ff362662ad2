"""What templates need to speak the user's language, beyond Django's own tags."""

from functools import cache
from pathlib import Path
from typing import Any

from django import template
from django.core.serializers.json import DjangoJSONEncoder
from django.utils.html import json_script
from django.utils.translation import get_language
from django.utils.translation.trans_real import DjangoTranslation
from django.views.i18n import JavaScriptCatalog

from exchange.models import Product
from terminal.wording.names import product_names
from terminal.wording.refusals import meanings
from terminal.wording.retelling import retold
from terminal.wording.saying import phrasebook

LOCALE = Path(__file__).resolve().parent.parent / "locale"
register = template.Library()
register.filter(retold)
register.simple_tag(product_names)


class _Unescaped(DjangoJSONEncoder):
    """Japanese is half as long as its escapes."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**{**options, "ensure_ascii": False})


@register.filter
def name_in(product: Any, names: dict[str, str]) -> str:
    return names.get(product.code, product.name)


@register.simple_tag
def words_for_scripts() -> str:
    """What static/terminal/words.js reads."""
    groups = {group: retold(group) for group in Product.objects.order_by().values_list("group", flat=True).distinct()}
    words = {"products": product_names(), "groups": groups, "reasons": meanings(), **phrasebook()}
    return json_script({"catalogue": _catalogue(get_language()), **words}, "words", _Unescaped)


@cache
def _catalogue(language: str) -> dict[str, Any]:
    return JavaScriptCatalog(translation=DjangoTranslation(language, "djangojs", [str(LOCALE)])).get_catalog()
