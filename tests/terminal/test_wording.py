import ast
import json
import re
from datetime import date
from decimal import Decimal

import pytest
from django.contrib.auth.models import User
from django.utils import translation

from clearing.models import AssetRequest, Position, PositionMove
from clearing.notices import ClearingNotice
from exchange.engine.sentences import FIELD, TEMPLATES, counted, in_english
from exchange.models import Notice, Trader
from terminal.wording.notices import notice_text
from terminal.wording.phrases import PHRASES
from tests.catalogue import messages, templates
from tests.support.venue import zaraba

JAPANESE = {"Accept-Language": "ja"}
PATTERNS_OF_THE_FIRST_RELEASE = 93


@pytest.fixture(scope="module")
def declared():
    """Each template, by the way that the source names it."""
    classes = (each for path in messages.declaring_sources() for each in templates.classes_in(path).items())
    return {f"{name}.{member}": template for name, members in classes for member, template in members.items()}


@pytest.fixture
def ann(house, client):
    client.force_login(user := User.objects.create(username="ann"))
    Trader.objects.create(user=user, participant_id="PA").accounts.add("A")
    return client


def test_a_web_process_knows_every_template_that_any_process_may_store(declared, loaded_database):
    script = (
        "import json, zaraba.asgi, zaraba.urls; from exchange.engine import sentences; "
        "print(json.dumps(sentences.TEMPLATES))"
    )
    shell = zaraba("manage", "shell", "-v0", "-c", script, DATABASE_URL=f"sqlite:///{loaded_database}")
    wanted = {name.partition(".")[2].lower(): template for name, template in declared.items()}
    assert json.loads(shell.stdout) == wanted, "Declare it in its room's refusals.py or notices.py"


def test_each_use_of_a_template_gives_all_of_its_figures(declared):
    nodes = (node for path in messages.declaring_sources() for node in ast.walk(ast.parse(path.read_text())))
    calls = [node for node in nodes if isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute)]
    uses = [call for call in calls if call.func.attr.isupper() and ast.unparse(call.func) in declared]
    assert len(uses) > 100
    for call in uses:
        given = {keyword.arg for keyword in call.keywords}
        needed = {name for name, _ in FIELD.findall(declared[ast.unparse(call.func)])}
        assert None in given or needed <= given, ast.unparse(call)


def test_one_lot_is_singular_in_every_sentence():
    for code, template in TEMPLATES.items():
        said = in_english(code, {name: 1 for name, _ in FIELD.findall(template)})
        assert not re.search(r"\b1 (lots|lot are)\b", said), code
    assert in_english("too_few_hedged", {"held": 1, "lots": 21}) == "1 lot is held both long and short, not 21"
    assert in_english("too_few_long", {"account": "1 lots", "held": 21, "lots": 1}) == "1 lots has 21 lots long, not 1"
    assert [counted(1), counted(-1, signed=True), counted(1001)] == ["1 lot", "-1 lot", "1,001 lots"]


def test_no_new_text_is_translated_by_matching_its_english():
    patterns = [phrase for phrase in PHRASES if "{" in phrase]
    assert len(patterns) <= PATTERNS_OF_THE_FIRST_RELEASE, "Declare it in a class of Sentences or Grounds"


def test_a_notice_is_worded_from_its_code_so_a_rewording_reaches_the_past(house, ann, monkeypatch):
    monkeypatch.setattr("channels.db.close_old_connections", lambda: None)  # It would end this test's transaction.
    figures = {"number": 7, "lots": 1200, "symbol": "GLD-202608", "day": date(2026, 8, 31), "point": "{lots} <b>"}
    Notice.send(ClearingNotice.DELIVERY_TENDERED(**figures, grade="Standard", amount=Decimal("2.5E+7")), house.now, "A")
    [notice] = ann.get("/api/v1/notices", {"language": "ja"}).json()["items"]
    assert (notice["code"], notice["figures"]) == (
        "delivery_tendered",
        {**figures, "day": "2026-08-31", "grade": "Standard", "amount": "25000000"},
    )
    assert notice["text"] == (
        "受渡し 7：GLD-202608 1,200枚。受渡日 2026-08-31、受渡場所 {lots} <b>、等級 標準品、"
        "受渡代金 25,000,000円で申出がありました。"
    )
    assert "受渡場所 {lots} &lt;b&gt;、等級 標準品" in ann.get("/account/", headers=JAPANESE).text
    monkeypatch.setitem(TEMPLATES, "delivery_tendered", "Pay JPY {amount:,} by {due}.")
    assert ann.get("/api/v1/notices").json()["items"][0]["text"] == "Pay JPY 25,000,000 by ?."


def test_staffs_words_stay_theirs_and_a_notice_with_no_known_code_keeps_its_english(house, admin_client):
    admin_client.post("/admin/exchange/notice/add/", {"text": "GLD ends at 5."})
    typed = Notice.objects.get()
    with translation.override("ja"):
        assert notice_text(typed) == "GLD ends at 5."
        assert notice_text(Notice(text="GLD ends at 5.")) == "GLD の最終決済価格は 5 です。"
        assert notice_text(Notice(text="Ring us.", code="of_another_release")) == "Ring us."


def test_the_engines_refusal_of_a_request_is_kept_and_shown_with_its_figures(house, ann):
    outbox = house.fund("A", -(2 * 10**9)).outbox
    assert (outbox.refusal_code, outbox.refusal_figures["needed"]) == ("withdrawal_over_cash", "2000000000")
    japanese = "拒否（この出金には 2,000,000,000円が必要ですが、現金は 1,000,000,000円です）"
    assert japanese in ann.get("/account/funds/", headers=JAPANESE).text
    assert f"Refused: {outbox.refusal}" in ann.get("/account/funds/").text

    outbox.refusal, outbox.refusal_code, outbox.refusal_figures = "As it was stored", "", {}
    outbox.save()
    assert "拒否（As it was stored）" in ann.get("/account/funds/", headers=JAPANESE).text


def test_clearings_refusals_reach_a_form_in_japanese_with_their_figures(house, ann):
    def alerts(path, **fields):
        page = ann.post(path, fields, follow=True, headers=JAPANESE).text
        return re.findall(r'role="(?:alert|status)"[^>]*>([^<]+)<', page)

    house.cross("A", "B", 20000)
    too_much = {"direction": "deposit", "amount": 10**13 + 1}
    assert alerts("/account/funds/", **too_much) == ["1回の上限は 10,000,000,000,000 です。"]
    assert not AssetRequest.objects.filter(decided_by=None).exists()
    same = {"source": "main", "target": "main", "amount": 1}
    assert alerts("/account/partitions/", **same) == ["移動元と移動先には別のパーティションを指定してください"]
    symbol = Position.objects.get(account="A").contract_id
    transfer = {"contract": symbol, "side": 1, "taker": "C"}
    assert alerts("/account/moves/", **transfer, lots=1200) == [f"A の {symbol} の買建玉は1枚で、1,200枚に足りません。"]
    assert f"A から C への建玉移管（{symbol} +1枚）" in alerts("/account/moves/", **transfer, lots=1)[0]
    withdraw = f"/account/moves/{PositionMove.objects.get().pk}/"
    assert alerts(withdraw) == []
    assert alerts(withdraw) == [f"A から C への建玉移管（{symbol} +1枚）は処理済みです。"]
