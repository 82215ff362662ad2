"""One form for a whole product, from nothing or as a copy. All of its rows are saved, or none."""

from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import Any

from django import forms
from django.contrib import messages
from django.contrib.auth.decorators import permission_required
from django.core.exceptions import ValidationError
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from clearing.models import FeeRate, FinalRule, MarginRate
from exchange.connection import venue_now
from exchange.engine.commands import SetReferences
from exchange.engine.rules import width_of
from exchange.engine.units import to_decimal, to_scaled
from exchange.engine.vocabulary import Offer, Unit
from exchange.models import Contract, ContractTerms, ListingRule, Outbox, PriceLimit, Product, RuleRow
from exchange.models.fields import code_validator
from exchange.notation.months import parse_months
from exchange.relay import place_products
from exchange.rulebook.book import Rulebook, RuleError
from exchange.rulebook.compiler import compile_rules, complete_products, missing_rules
from exchange.trial import trying
from terminal.staff.opening import offers
from terminal.staff.opening.drafts import Draft
from terminal.staff.opening.pages import page, report_unless_done, wait_for_rules
from terminal.staff.opening.references import on_tick, price_field

COLUMNS: dict[str, tuple[type[RuleRow], str]] = {
    "code": (Product, "code"),
    "name": (Product, "name"),
    "name_ja": (Product, "name_ja"),
    "group": (Product, "group"),
    "rule_set": (Product, "rule_set"),
    "schedule": (Product, "schedule"),
    "unit": (ContractTerms, "unit"),
    "quoted_in": (ContractTerms, "quoted_in"),
    "multiplier": (ContractTerms, "multiplier"),
    "tick": (ContractTerms, "tick"),
    "months": (ListingRule, "months"),
    "expiry_rule": (ListingRule, "expiry_rule"),
    "limit": (PriceLimit, "normal"),
    "limit_unit": (PriceLimit, "unit"),
    "margin": (MarginRate, "per_lot"),
    "trading_fee": (FeeRate, "trading"),
    "clearing_fee": (FeeRate, "clearing"),
}
"""The form's fields, each with the table and column that it fills."""
SECTIONS = {
    "What it is": ("code", "name", "name_ja", "group", "same_underlying"),
    "One lot": ("unit", "quoted_in", "multiplier", "tick", "reference"),
    "When it trades": ("schedule", "months", "expiry_rule", "rule_set"),
    "Risk and fees": ("limit", "limit_unit", "margin", "trading_fee", "clearing_fee"),
}
WORDS = {
    "code": ("Code", "Capital letters and digits. A contract's symbol is the code and its month."),
    "multiplier": ("Multiplier", "JPY that a lot gains when the price rises by 1."),
    "tick": ("Tick", "The smallest step of the price."),
    "schedule": ("Hours", "Round the clock trades every day, and pauses for a minute at 15:45 on business days."),
    "months": ("Months", "Such as: 3 monthly; 6 even; 4 quarterly; 5 weekly; or rolling, for one with no end."),
    "expiry_rule": ("Last trading day", "Not used for a rolling contract."),
    "rule_set": ("Order rules", "The exchange whose kinds of order it takes."),
    "limit": ("Price limit", "How far from the reference it may trade in a day."),
    "limit_unit": ("Price limit in", ""),
    "margin": ("Margin", "JPY a lot. Left empty: what a lot loses from the reference to its price limit."),
    "trading_fee": ("Trading fee", "JPY a lot."),
    "clearing_fee": ("Clearing fee", "JPY a lot."),
}
WIDENINGS = ("first_widening", "second_widening", "further_step")
Kind = Product.TradeType


class ProductForm(forms.Form):
    def __init__(self, data: Any, draft: Draft, original: Product | None, *, may_price: bool) -> None:
        super().__init__(data)
        self.draft, self.original = draft, original
        for name, (model, column) in COLUMNS.items():
            field: Any = model._meta.get_field(column)
            self.fields[name] = own = field.formfield()
            self.initial[name] = field.value_from_object(draft.row(model))
            own.label, own.help_text = WORDS.get(name, (own.label, own.help_text))
        for name in ("schedule", "rule_set"):
            self.fields[name].label_from_instance = lambda row: row.name  # type: ignore[attr-defined]
        self.fields["margin"].required = False
        if draft.product.trade_type == Kind.OPTION:
            return
        if original:
            self.fields["same_underlying"] = forms.BooleanField(
                label=f"On {original.code}'s underlying",
                required=False,
                help_text="It then halts with that product, and takes prices from wherever that one does.",
            )
        if may_price:
            self.fields["reference"] = price_field("First reference price")
            self.fields["reference"].help_text = "Where its months start. It takes no order without one."

    def sections(self) -> list[tuple[str, list[forms.BoundField]]]:
        return [(title, [self[name] for name in names if name in self.fields]) for title, names in SECTIONS.items()]

    def clean_code(self) -> str:
        code = self.cleaned_data["code"].upper()
        code_validator(code)
        if Product.objects.filter(pk=code).exists():
            raise ValidationError(f"There is a product {code} already.")
        return code

    def clean_months(self) -> str:
        try:
            pattern = parse_months(self.cleaned_data["months"])
        except ValueError as error:
            raise ValidationError(f"{error}.") from None
        if pattern.rolling and self.draft.product.trade_type in (Kind.OPTION, Kind.PHYSICAL):
            raise ValidationError("An option or a delivered future needs months that end.")
        return self.cleaned_data["months"]

    def clean(self) -> None:
        values = self.cleaned_data
        if self.errors:
            return
        for name in ("multiplier", "tick", "limit"):
            model, column = COLUMNS[name]
            try:
                model._meta.get_field(column).clean(values[name], None)  # type: ignore[union-attr]
            except ValidationError as error:
                raise ValidationError({name: error.messages}) from None
        if (reference := values.get("reference")) is None:
            if values["margin"] is None:
                raise ValidationError({"margin": "Give the margin, or a first reference price to work it out from."})
            return
        try:
            on_tick(values["tick"], reference)
        except ValidationError as error:
            raise ValidationError({"reference": error.messages}) from None
        tick = to_scaled(values["tick"])
        width = width_of(to_scaled(values["limit"]), Unit(values["limit_unit"]), to_scaled(reference), tick)
        if width < tick:
            raise ValidationError({"limit": "That is less than one tick, so the price could never move."})
        if values["margin"] is None:
            values["margin"] = to_decimal(width * values["multiplier"])

    def _price_ratio(self) -> Decimal:
        """Of the copy to its original. Where either has no price, their ticks are the only guide."""
        priced = Contract.objects.filter(product=self.original, listed=True, reference_price__gt=0)
        theirs, ours = priced.values_list("reference_price", flat=True).first(), self.cleaned_data.get("reference")
        return ours / theirs if ours and theirs else self.cleaned_data["tick"] / self.initial["tick"]

    def _fill(self, by: str) -> None:
        draft, values = self.draft, self.cleaned_data
        draft.scale_breaker(self._price_ratio(), values["tick"])
        limit = draft.row(PriceLimit)
        for name in WIDENINGS:
            if width := getattr(limit, name):
                setattr(limit, name, round(width * values["limit"] / limit.normal, 4))
        for name, (model, column) in COLUMNS.items():
            setattr(draft.row(model), column, values[name])
        product, draft.row(MarginRate).for_multiplier = draft.product, None
        if parse_months(values["months"]).rolling:
            product.trade_type, draft.row(ListingRule).expiry_rule = Kind.ROLLING, None
            draft.drop(FinalRule)
            draft.row(ContractTerms).hours_a_day, draft.row(ContractTerms).delivery_days = None, ""
        elif product.trade_type == Kind.ROLLING:
            product.trade_type = Kind.CASH
            draft.rows.append(FinalRule(method=FinalRule.Method.PUBLISHED))
        if values.get("same_underlying") or product.trade_type == Kind.OPTION:
            draft.share_underlying()
        else:
            draft.stand_alone()
        draft.sign(f"Made by {by}" + (f" as a copy of {self.original.code}" if self.original else ""))

    def _blame(self, error: ValidationError, row: RuleRow | None = None) -> None:
        """Puts each message on the form's field for its column, where it has one."""
        names = {column: name for name, (model, column) in COLUMNS.items() if row is None or isinstance(row, model)}
        for column, errors in error.update_error_dict({}).items():
            where = f"Its {row._meta.verbose_name}: " if row and column not in names else ""
            for text in ValidationError(errors).messages:
                self.add_error(names.get(column), where + text)

    def save(self, by: str, today: date) -> list[str]:
        """Returns the symbols that it lists today, or none if it is refused, and nothing is saved."""
        self._fill(by)
        rows, saving = [self.draft.product, *self.draft.rows], None
        try:
            with transaction.atomic():
                with trying(*map(type, rows)):
                    for saving in rows:
                        saving.full_clean()
                        saving.save(force_insert=True)
                    saving = None
                return _list(self.draft.product, today)
        except ValidationError as error:
            self._blame(error, saving)
        except ValueError as error:
            self.add_error(None, f"{error}.")
        return []


def _list(product: Product, today: date) -> list[str]:
    rulebook = Rulebook.stored()
    if missing := missing_rules(rulebook, product):
        raise RuleError(f"{product.code} would have no {', '.join(missing)}")
    for source in offers.needed_by(rulebook, [product.code]):
        if Product.objects.get(pk=source).offer != Offer.OFFERED:
            raise RuleError(f"{product.code} would take its prices from {source}, which is not on offer")
    rules = compile_rules(rulebook, today, [product])
    listed = [each for each in rules.products[0].contracts if each.first_day <= today <= (each.last_day or today)]
    if not listed:
        raise RuleError(f"These months and last trading days list no contract of {product.code} today")
    if parse_months(rulebook.nearest(today, ListingRule, product.code).months).by_day:
        for earlier, later in pairwise(listed):
            if earlier.last_day == later.last_day:
                raise RuleError(
                    f"{earlier.symbol} and {later.symbol} would both end on {later.last_day}. Choose a last trading "
                    "day that goes by the week, such as SQDAY"
                )
    # Its reference must find its partition, and it is on offer whatever ZARABA_UNDERLYINGS names.
    place_products([product])
    return [each.symbol for each in listed]


@permission_required("exchange.add_product", raise_exception=True)
def new_product(request: HttpRequest) -> HttpResponse:
    rulebook, today, by = Rulebook.stored(), venue_now().date(), request.user.get_username()
    originals = {product.code: product for product in complete_products(rulebook)}
    if (code := request.GET.get("copy")) and code not in originals:
        messages.error(request, f"There is no complete product {code} to copy.")
        return redirect("new_product")
    original = originals.get(code or "")
    draft = Draft.copy_of(rulebook, original, today) if original else Draft.plain()
    data = request.POST if request.method == "POST" else None
    form = ProductForm(data, draft, original, may_price=request.user.has_perm("exchange.add_intervention"))
    if form.is_valid():
        with transaction.atomic():
            symbols, outbox = form.save(by, today), None
            if symbols and (price := form.cleaned_data.get("reference")):
                outbox = Outbox.queue(SetReferences(by, "A new product", {draft.product.code: to_scaled(price)}))
        if symbols:
            messages.success(request, f"{draft.product.code} is made, and lists {', '.join(symbols)}.")
            wait_for_rules()
            report_unless_done(request, outbox)
            return redirect("opening")
    return page(request, "new_product", "New product", form=form, originals=originals.values(), original=original)
