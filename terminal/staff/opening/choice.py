"""The pages on which staff choose the products to offer, and hide or retire one."""

from typing import Any

from django import forms
from django.contrib import messages
from django.contrib.admin.models import CHANGE, LogEntry
from django.contrib.auth.decorators import permission_required
from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect

from exchange.engine.vocabulary import Offer
from exchange.models import Contract, Product
from exchange.models.fields import choices_of
from exchange.relay import offered_products
from exchange.rulebook.book import Rulebook
from terminal.staff.opening import offers
from terminal.staff.opening.pages import page, wait_for_rules

CHOICE = "The products on offer"


def _priced() -> set[str]:
    return set(Contract.objects.exclude(reference_price=None).values_list("product", flat=True))


def has_chosen() -> bool:
    """A venue that has priced a shipped product has made its choice, if only by keeping them all."""
    shipped = [product.code for product in Rulebook.shipped().all(Product)]
    return (
        LogEntry.objects.filter(object_repr=CHOICE, content_type=None).exists()
        or Product.objects.exclude(offer=Offer.OFFERED).exists()
        or not _priced().isdisjoint(shipped)
    )


class ChoiceForm(forms.Form):
    def __init__(self, data: Any, products: list[Product]) -> None:
        super().__init__(data)
        self.fields["products"] = forms.MultipleChoiceField(
            choices=[(product.code, product.name) for product in products],
            error_messages={"required": "Tick at least one product, or make one of your own."},
        )


class OfferForm(forms.Form):
    offer = forms.ChoiceField(choices=choices_of(Offer))


def _offer_only(request: Any, rulebook: Rulebook, products: list[Product], ticked: set[str]) -> None:
    in_use = offers.contracts_in_use()
    needed = offers.needed_by(rulebook, ticked | in_use.keys())
    kept = ticked | needed.keys()
    wanted = {each.code: Offer.HIDDEN for each in products if each.offer == Offer.OFFERED}
    changed = offers.set_offers(wanted | dict.fromkeys(kept, Offer.OFFERED))
    LogEntry.objects.create(
        user_id=request.user.pk, action_flag=CHANGE, object_repr=CHOICE, change_message=" ".join(sorted(kept))
    )
    messages.success(request, f"Products on offer: {len(kept)}.")
    for code in sorted(kept - ticked):
        messages.info(request, f"{code} is on offer too, since {needed[code]} takes its prices from it.")
    for product in changed:
        if product.offer != Offer.OFFERED and product.code in in_use:
            messages.warning(request, f"{product.code} is hidden. Its contracts that are held or have orders trade on.")


@permission_required("exchange.change_product", raise_exception=True)
def choose_products(request: HttpRequest) -> HttpResponse:
    rulebook = Rulebook.stored()
    products = offered_products(rulebook)
    form = ChoiceForm(request.POST if request.method == "POST" else None, products)
    if form.is_valid():
        try:
            _offer_only(request, rulebook, products, set(form.cleaned_data["products"]))
        except ValidationError as error:
            form.add_error("products", error.messages)
        else:
            wait_for_rules()
            return redirect("opening")
    if form.is_bound:
        ticked = request.POST.getlist("products")
    else:
        ticked = [each.code for each in products if each.offer == Offer.OFFERED] if has_chosen() else [*_priced()]
    groups: dict[str, list[Product]] = {}
    for product in products:
        groups.setdefault(product.group, []).append(product)
    return page(request, "choice", "Choose the products", form=form, groups=list(groups.items()), ticked=ticked)


@permission_required("exchange.change_product", raise_exception=True)
def offer_of_product(request: HttpRequest, code: str) -> HttpResponse:
    product = get_object_or_404(Product, pk=code if code.isalnum() else "")
    form = OfferForm(request.POST if request.method == "POST" else None)
    if form.is_valid():
        offer = Offer(form.cleaned_data["offer"])
        needed = offers.needed_by(Rulebook.stored(), [code]) if offer is Offer.OFFERED else {}
        try:
            changed = offers.set_offers(dict.fromkeys([code, *needed], offer))
        except ValidationError as error:
            form.add_error("offer", error.messages)
        else:
            wait_for_rules()
            for each in changed:
                messages.success(request, f"{each.code} is {offer}.")
            return redirect(request.path)
    in_use = offers.contracts_in_use().get(code, [])
    return page(request, "offer", f"Offer, hide or retire {code}", product=product, form=form, in_use=in_use)
