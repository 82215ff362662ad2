import csv
import io

from django.contrib.auth.models import Group, User
from django.core.files.uploadedfile import SimpleUploadedFile

from exchange.models import Account, Order
from tests.support.forms import url_of


def test_the_book_is_rebuilt_to_the_millisecond_and_an_order_shows_its_fills(house, admin_client):
    house.buy("a1", 19990, 5)
    house.at("08-07T09:00:01.500")
    house.sell("b1", 19990, 2)
    house.worker.save_snapshot()
    house.at("16:00")

    def page(time, symbol="gld-202706"):
        return admin_client.get("/admin/past-book/", {"symbol": symbol, "time": f"2026-08-07 {time}"}).context

    times = "09:00:01.499", "09:00:01.500", "15:45"
    assert [[row[:3] for row in page(time)["tables"][1][2]] for time in times] == [
        [["19,990", 5, "A"]],
        [["19,990", 3, "A"]],
        [],
    ]
    assert [list(page(*asked)["form"].errors) for asked in (["17:00"], ["x"], ["09:00", "NONE"])] == [
        ["time"],
        ["time"],
        ["symbol"],
    ]
    life = admin_client.get(url_of(Order, "change", Order.objects.get(client_order_id="a1").pk)).text
    assert all(words in life for words in ("2 GLD-202706 at 19990", "expiry"))


def test_a_class_comes_in_whole_or_not_at_all_and_can_sign_in(house, admin_client, client, settings):
    def upload(*more):
        rows = [f'S{number},student{number},"50,000,000"' for number in range(200)]
        file = SimpleUploadedFile("class.csv", "\n".join(["participant,user,funds", *rows, *more]).encode())
        return admin_client.post("/admin/onboarding/", {"file": file})

    problems = upload("S1,student1,5", "bad code,x,5", "T,y,-5").context["problems"]
    assert [field in problem for field, problem in zip(("user", "participant", "funds"), problems, strict=True)] == [
        True
    ] * 3
    assert Account.objects.count() == 3
    logins = list(csv.DictReader(io.StringIO(upload().getvalue().decode("utf-8-sig"))))
    house.run()
    assert (len(logins), house.state.accounts["S199-1"].cash) == (200, 50_000_000 * 10_000)
    settings.PASSWORD_HASHERS = ["django.contrib.auth.hashers.PBKDF2PasswordHasher"]
    assert client.post("/accounts/login/", {"username": "student199", "password": logins[-1]["password"]}).url == "/"


def test_one_trader_joins_a_known_participant_and_a_bad_field_keeps_what_was_typed(house, admin_client):
    fields = {"participant": "PA", "user": "new", "capacity": "customer", "funds": "１，０００"}
    form = admin_client.post("/admin/onboarding/", {**fields, "account": "B"}).context["form"]
    assert (list(form.errors), form["user"].value()) == (["account"], "new")
    assert admin_client.post("/admin/onboarding/", fields).context["login"].account == "PA-2"


def test_each_role_changes_only_its_own_subjects(house, client):
    pages = ["exchange/intervention/add", "clearing/assetrequest/add", "exchange/pricelimit/add", "auth/user"]
    for own, role in enumerate(["Market operations", "Clearing", "Rulebook editing"]):
        user = User.objects.create(username=role, is_staff=True)
        user.groups.add(Group.objects.get(name=role))
        client.force_login(user)
        assert [client.get(f"/admin/{page}/").status_code == 200 for page in pages] == [n == own for n in range(4)]
        assert [client.get(f"/admin/{page}/").status_code for page in ("exchange/trade", "onboarding")] == [200, 403]
