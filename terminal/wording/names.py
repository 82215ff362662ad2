"""Products' names in the active language."""

from django.utils.translation import get_language

from exchange.models import Product


def product_names() -> dict[str, str]:
    """By code, for those that have a name other than the English one."""
    if get_language() != "ja":
        return {}
    return dict(Product.objects.exclude(name_ja="").values_list("code", "name_ja"))
