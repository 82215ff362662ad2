"""Bringing in participants with their users, accounts and funds, all or none."""

import itertools
import secrets
from decimal import Decimal
from typing import Any, NamedTuple

from django.contrib.auth.hashers import PBKDF2PasswordHasher
from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.db import models, transaction

from clearing import funding
from clearing.models import AssetRequest
from exchange.connection import venue_now
from exchange.engine.vocabulary import Capacity
from exchange.files.changes import Problems
from exchange.files.decoding import FileError
from exchange.files.remarks import remark
from exchange.files.tables import read_table
from exchange.models import Account, Participant, Trader

COLUMNS = ("participant", "user", "name", "account", "capacity", "funds")
MOST_ROWS = 1_000
_USUAL_NAMES = {
    "participant": "participant_code participant_id firm member 参加者 参加者コード 取引参加者",
    "user": "username user_id login trader ユーザー ユーザー名 ユーザ名 ユーザーID",
    "name": "participant_name firm_name company 名前 名称 氏名 参加者名 会社名",
    "account": "account_code account_id 口座 口座番号 口座コード",
    "capacity": "区分 自己委託 自己委託区分",
    "funds": "deposit cash opening_funds 資金 入金額 預託金",
}
_HEADINGS = {heading: column for column, headings in _USUAL_NAMES.items() for heading in headings.split()}
_CAPACITIES = {"自己": "proprietary", "house": "proprietary", "委託": "customer", "client": "customer"}


class Login(NamedTuple):
    user: str
    password: str
    account: str


class Newcomer(NamedTuple):
    user: str
    participant: str
    name: str
    account: str
    capacity: str
    funds: Decimal


def set_random_password(user: User) -> str:
    """It is too long to guess, so a quick hash will do for a whole class. Django strengthens it at its first use."""
    password, hasher = secrets.token_hex(10), PBKDF2PasswordHasher()
    user.password = hasher.encode(password, hasher.salt(), iterations=1000)
    return password


def _save(row: models.Model, field: str) -> None:
    try:
        row.full_clean()
    except ValidationError as error:
        raise ValidationError({field: error.messages}) from None
    row.save()


@transaction.atomic
def onboard(
    by: Any,
    participant: str,
    user: str,
    name: str = "",
    account: str = "",
    capacity: str = "",
    funds: Decimal | None = None,
) -> Login:
    """The participant may be known already. The user and the account are new."""
    if capacity not in ("", *Capacity):
        raise ValidationError({"capacity": f"It is {' or '.join(Capacity)}, not '{capacity}'."})
    firm = Participant.objects.filter(code=participant).first()
    if firm is None:
        _save(firm := Participant(code=participant, name=name or participant), "participant")
    person = User(username=User.normalize_username(user))
    password = set_random_password(person)
    _save(person, "user")
    code = account or f"{firm.code}-{firm.accounts.count() + 1}"
    _save(own := Account(code=code, participant=firm, capacity=capacity or Capacity.PROPRIETARY), "account")
    Trader.objects.create(user=person, participant=firm).accounts.add(own)
    if funds:
        deposit = AssetRequest(account=own, amount=funds, by=by, asked=venue_now(), why="Opening funds")
        _save(deposit, "funds")
        try:
            funding.approve(deposit, by)
        except ValidationError as error:
            raise ValidationError({"funds": error.messages}) from None
    return Login(person.username, password, own.code)


@transaction.atomic
def onboard_numbered(by: Any, count: int, funds: Decimal) -> list[Login]:
    """trader1 at TRADER1 and so on, with the first numbers that are free."""
    taken = {name.upper() for name in User.objects.values_list("username", flat=True)}
    taken |= {code.upper() for code in Participant.objects.values_list("code", flat=True)}
    names = (name for number in itertools.count(1) if (name := f"TRADER{number}") not in taken)
    return [onboard(by, name, name.lower(), name.capitalize(), funds=funds) for name in itertools.islice(names, count)]


@transaction.atomic
def onboard_file(by: Any, name: str, data: bytes) -> list[Login]:
    table = read_table(name, data, COLUMNS[:2], _HEADINGS)
    if unknown := [column for column in table.columns if column and column not in COLUMNS]:
        raise FileError(f"{name}: there is no column {unknown[0]}. The columns are {', '.join(COLUMNS)}")
    if not 0 < len(table.rows) <= MOST_ROWS:
        raise FileError(f"{name} has {len(table.rows):,} rows, and should have 1 to {MOST_ROWS:,}")
    logins, problems = [], Problems()
    for row in table:
        with problems.of(row):
            names = row.word("participant"), row.word("user"), row.text("name"), row.word("account")
            capacity = row.word("capacity").lower()
            logins.append(onboard(by, *names, _CAPACITIES.get(capacity, capacity), row.optional_number("funds")))
            if names[2] and (kept := Participant.objects.get(code=names[0]).name) != names[2]:
                remark(f"{name}, line {row.line}: {names[0]} keeps its name, {kept}, and {names[2]} was not used")
    problems.check()
    return logins


@transaction.atomic
def preview_file(by: Any, name: str, data: bytes) -> list[Newcomer]:
    """The import itself, read back and rolled back."""
    logins = onboard_file(by, name, data)
    accounts = Account.objects.select_related("participant").in_bulk([login.account for login in logins])
    funds = dict(AssetRequest.objects.filter(account__in=accounts).values_list("account", "amount"))
    transaction.set_rollback(True)
    newcomers = []
    for login in logins:
        own, deposit = accounts[login.account], funds.get(login.account, Decimal(0))
        firm = own.participant
        newcomers.append(Newcomer(login.user, firm.code, firm.name, own.code, own.capacity, deposit))
    return newcomers
