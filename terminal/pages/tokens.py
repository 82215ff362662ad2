"""A user's own API tokens."""

from django import forms
from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext_lazy as _
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST

from exchange.models import Token

SCOPES = {Token.Scope.TRADE.value: _("Read and trade"), Token.Scope.READ.value: _("Read only")}


class TokenForm(forms.ModelForm):
    scope = forms.ChoiceField(label=_("Scope"), choices=SCOPES.items(), required=False)

    class Meta:
        model = Token
        fields = ["name", "scope"]
        labels = {"name": _("Name")}


@never_cache
@login_required
def tokens(request: HttpRequest) -> HttpResponse:
    form = TokenForm(request.POST if request.method == "POST" else None, instance=Token(user_id=request.user.pk))
    secret = None
    if form.is_valid():
        secret, form = form.instance.renew(), TokenForm()
    mine = [(token, SCOPES[token.scope]) for token in Token.objects.filter(user__pk=request.user.pk or 0)]
    return render(
        request, "terminal/tokens.html", {"form": form, "secret": secret, "tokens": mine, "section": "tokens"}
    )


@require_POST
@login_required
def revoke(request: HttpRequest, number: int) -> HttpResponse:
    get_object_or_404(Token, user__pk=request.user.pk, pk=number).delete()
    return redirect("tokens")
