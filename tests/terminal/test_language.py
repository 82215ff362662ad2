import re

import pytest
from django.contrib.auth.models import User
from django.utils import translation

from exchange.engine.reasons import Reason
from exchange.models import Trader
from terminal.models import Preferences
from terminal.wording.refusals import MEANINGS
from terminal.wording.retelling import retold
from tests.catalogue import messages

PLACEHOLDER = re.compile(r"\{[\w:,]*\}|%\(\w+\)[sd]|%%|</?\w+>")
JAPANESE = {"Accept-Language": "ja-JP,ja;q=0.9,en;q=0.8"}


@pytest.mark.parametrize("domain", messages.SOURCES)
def test_the_catalogue_is_whole_compiled_and_keeps_every_placeholder(domain):
    stored, marked = messages.stored(domain), messages.refreshed(domain)
    assert messages.untranslated(marked) == [], "Run: python -m tests.catalogue"
    assert len(stored) == len(marked), "Run: python -m tests.catalogue"
    assert (messages.FOLDER / f"{domain}.mo").read_bytes() == messages.compiled(marked)
    for message in (message for message in stored if message.id):
        assert sorted(PLACEHOLDER.findall(message.string)) == sorted(PLACEHOLDER.findall(message.id)), message.id


def test_no_catalogue_of_djangos_overrules_ours():
    with translation.override("ja"):
        ours = [message for message in messages.stored("django") if message.id and not message.context]
        assert [message.id for message in ours if translation.gettext(message.id) != message.string] == []


def test_every_refusal_has_a_meaning():
    assert set(MEANINGS) == set(Reason)


@pytest.mark.parametrize(
    ("english", "japanese"),
    [
        ("Done.", "完了。"),
        ("deposit of 1,000 JPY for A", "A の入金（1,000 JPY）"),
        ("GLD-PMM1: revocation from 2026-08-10. Done.", "GLD-PMM1：2026-08-10 から指定の取消しとなります（Done）。"),
        ("Refused: {why} 100%", "拒否（{why} 100%）"),
        ("Lunch: a word of thanks for all.", "Lunch: a word of thanks for all."),
        ("Trading ends at noon.", "Trading ends at noon."),
        ("10 Jun/Dec + 3 Mar/Sep + 6 other", "6・12月の10限月＋3・9月の3限月＋その他の6限月"),
        ("A has 2 lots long in GLD-202706, not 3.", "A の GLD-202706 の買建玉は2枚で、3枚に足りません。"),
        (
            "Too late: the give-up for 2026-08-07 was due by 17:30 JST.",
            "2026-08-07 のギブアップは、期限（17:30 JST）を過ぎています。",
        ),
        ("Paid on 2026-08-07", "2026-08-07 に支払済"),
        ("." * 500, "." * 500),
    ],
)
def test_stored_english_is_retold_and_users_words_stay_theirs(english, japanese):
    assert retold(english) == english
    with translation.override("ja"):
        assert retold(english) == japanese


def test_the_setting_overrules_the_switch_which_overrules_the_browser(house, client):
    def language(path="/markets/contracts/"):
        return client.get(path, headers=JAPANESE)["Content-Language"]

    assert "金標準" in client.get("/markets/contracts/", headers=JAPANESE).text
    assert client.get("/accounts/language/en/", {"next": "/markets/"})["Location"] == "/markets/"
    assert language() == "en"
    assert client.get("/accounts/language/en/", {"next": "//elsewhere.example/"})["Location"] == "/"
    assert client.get("/accounts/language/fr/").status_code == 404
    client.force_login(user := User.objects.create(username="ann", is_staff=True))
    saved = client.post("/accounts/settings/", {"language": "ja", "theme": "dark", "rise": "red"}, follow=True)
    assert ("保存しました。" in saved.text, Preferences.of(user).language) == (True, "ja")
    assert (language(), language("/admin/")) == ("ja", "en")
    assert "取引口座がありません" in client.get("/account/").text
    assert "code,name,unit" in client.get("/markets/contracts/", {"format": "csv"}).text


def test_a_statement_and_a_forms_errors_are_japanese_and_what_is_stored_is_not(house, client):
    house.cross("A", "B", 20000)
    house.cross("B", "C", 20010)
    house.at("16:00")
    client.force_login(user := User.objects.create(username="ann"))
    Trader.objects.create(user=user, participant_id="PA").accounts.add("A")
    link = re.search(r"/account/statements/\d+/", client.get("/account/statements/").text)[0]
    assert "当日約定の値洗い差金" in client.get(link, headers=JAPANESE).text
    assert "Variation on the day's trades" in client.get(link, {"format": "csv"}, headers=JAPANESE).text

    def ask(amount):
        return client.post("/account/funds/", {"direction": "deposit", "amount": amount}, headers=JAPANESE, follow=True)

    assert "「千」は数値ではありません。" in ask("千").text
    assert "A の入金（5,000 JPY）は取引所の承認待ちです。" in ask("５，０００").text
    assert "<td>deposit</td>" in client.get("/account/funds/").text
