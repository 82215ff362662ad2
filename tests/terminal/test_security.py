import base64
import re
from datetime import timedelta

import pytest
from axes.models import AccessAttempt
from django.contrib.auth.models import User
from django_otp.oath import totp

from exchange.engine.reasons import Refusal
from terminal import access, throttle
from terminal.models import StaffAction
from tests.support.venue import zaraba

PASSWORD = "correct horse"


@pytest.fixture
def user(db):
    return User.objects.create_user("someone", password=PASSWORD, is_staff=True, is_superuser=True)


def sign_in(client, password=PASSWORD, **more):
    return client.post("/accounts/login/?next=/accounts/tokens/", {"username": "someone", "password": password, **more})


def turn_codes_on(client):
    key = base64.b32decode(re.search(r'id="key"[^>]*>(\w+)', client.get("/accounts/codes/").text)[1])
    assert "are on" in client.post("/accounts/codes/", {"code": f"{totp(key):06}"}, follow=True).text
    return key


def test_five_wrong_passwords_lock_a_user_out_for_a_while(client, user):
    assert [sign_in(client, "wrong").status_code for _ in range(5)] == [200, 200, 200, 200, 429]
    assert "Try again in 15 minutes" in sign_in(client).text
    assert "wrong" not in AccessAttempt.objects.get().post_data
    AccessAttempt.objects.update(attempt_time=AccessAttempt.objects.get().attempt_time - timedelta(minutes=16))
    assert sign_in(client).status_code == 302


def test_once_codes_are_on_a_password_alone_opens_nothing_and_a_code_works_once(client, user, settings):
    settings.OTP_TOTP_THROTTLE_FACTOR = 0
    sign_in(client)
    key = turn_codes_on(client)
    client.logout()
    assert "Enter the code" in sign_in(client).text
    assert client.post("/admin/login/", {"username": "someone", "password": PASSWORD}).url.startswith(
        "/accounts/login/"
    )
    assert client.get("/admin/").status_code == 302
    code = f"{totp(key, drift=1):06}"
    assert sign_in(client, code=f" {code[:3]} {code[3:]}").status_code == 302
    client.logout()
    assert "Enter the code" in sign_in(client, code=code).text


def test_where_staff_must_have_codes_they_can_do_nothing_else_first(client, user, settings):
    settings.STAFF_TOTP = True
    earlier = type(client)()
    for each in (client, earlier):
        sign_in(each)
    assert {client.get(path).url for path in ("/admin/", "/accounts/tokens/", "/api/v1/margin")} == {"/accounts/codes/"}
    assert access.by_session(client.session.session_key) is None
    key = turn_codes_on(client)
    assert client.get("/admin/").status_code == 200
    assert earlier.get("/admin/", follow=True).redirect_chain[-1][0] == "/accounts/login/"
    client.post("/accounts/codes/", {"code": f"{totp(key, drift=1):06}"})
    assert user.totpdevice_set.get().confirmed
    assert key.hex() not in client.get(f"/admin/otp_totp/totpdevice/{user.totpdevice_set.get().pk}/change/").text


def test_what_staff_send_is_logged_without_passwords_and_cannot_be_changed(admin_client):
    admin_client.post("/admin/auth/user/add/", {"username": "<b>\0", "password1": "a secret", "password2": "a secret"})
    row = StaffAction.objects.get()
    assert (row.username, row.path, row.fields) == ("admin", "/admin/auth/user/add/", {"username": "<b>\ufffd"})
    assert "&lt;b&gt;" in admin_client.get("/admin/terminal/staffaction/").text
    assert admin_client.post(f"/admin/terminal/staffaction/{row.pk}/delete/", {"post": "yes"}).status_code == 403
    assert StaffAction.objects.first().status == 403


def test_a_user_added_in_the_admin_leads_to_its_page_and_is_logged(admin_client):
    fields = {"username": "clerk", "password1": PASSWORD, "password2": PASSWORD, "_save": "Save"}
    added = admin_client.post("/admin/auth/user/add/", fields)
    assert added.url == f"/admin/auth/user/{User.objects.get(username='clerk').pk}/change/"
    assert StaffAction.objects.get().fields["username"] == "clerk"


def test_pages_may_load_only_from_the_venue(client, db):
    policy = client.get("/accounts/login/").headers["Content-Security-Policy"]
    assert policy.startswith("default-src 'self';")
    assert "script-src" not in policy


def test_djangos_deployment_check_is_clean_once_a_host_is_named():
    env = {"ZARABA_HOSTS": "venue.example", "DATABASE_URL": "sqlite://:memory:"}
    done = zaraba("manage", "check", "--deploy", "--fail-level", "WARNING", **env)
    assert (done.returncode, done.stderr) == (0, "")


def test_a_rate_limit_allows_its_burst_and_then_its_rate(monkeypatch):
    who, now = access.Identity("hasty", (), rate=(4, 3)), [100.0]
    monkeypatch.setattr(throttle, "monotonic", lambda: now[0])

    def allowed():
        for count in range(100):
            try:
                throttle.count_message(who)
            except Refusal as refusal:
                return count, refusal.retry_after_ms
        return None

    for wait_s, expected in ((0, (3, 250)), (0.5, (2, 250)), (0.125, (0, 125)), (60, (3, 250))):
        now[0] += wait_s
        assert allowed() == expected
