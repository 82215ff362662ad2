"""Products' and grades' names in the active language."""

from django.utils.translation import get_language

from clearing.models import StandardGrade
from exchange.models import Product


def product_names() -> dict[str, str]:
    """By code, for those that have a name other than the English one."""
    if get_language() != "ja":
        return {}
    return dict(Product.objects.exclude(name_ja="").values_list("code", "name_ja"))


def grade_name(grade: StandardGrade) -> str:
    return grade.name_ja if get_language() == "ja" and grade.name_ja else grade.name
