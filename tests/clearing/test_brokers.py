from django.contrib.auth.models import Group, Permission, User
from django.db.migrations import CreateModel, Migration

from clearing.models import BrokerApplication, DeliveryTerms, StandardGrade
from exchange.models import Notice, Product, Trader
from exchange.rulebook.book import Rulebook
from terminal.staff import console
from terminal.staff.roles import create_roles
from tests.support.forms import url_of

PAGE = "/account/loss-cut/?account=A"


def test_a_broker_applies_and_its_customers_get_loss_cuts_only_once_staff_approve(house, client, admin_client):
    house.customer("A2", "PA")
    user = User.objects.create_user("broker")
    Trader.objects.create(user=user, participant_id="PA").accounts.set(["A", "A2"])
    client.force_login(user)

    def apply():
        client.post(PAGE, {"plan": "Gold, for <b>individuals</b>"})
        return BrokerApplication.objects.first()

    def decide(application, verb):
        response = admin_client.post(url_of(BrokerApplication, verb, application.pk), {"why": "The documents"})
        house.run()
        return response

    client.post("/account/loss-cut/?account=A2", {"plan": "From a customer"})
    client.post(PAGE, {"plan": " "})
    assert client.post("/account/loss-cut/?account=B", {"plan": "Another's"}).status_code == 404
    assert not BrokerApplication.objects.exists()

    first = apply()
    assert "awaits staff already" in client.post(PAGE, {"plan": "Again"}).text
    client.post(PAGE, {"withdraw": first.pk})
    assert "decided or withdrawn already" in decide(first, "approve").text
    decide(apply(), "refuse")
    assert Notice.objects.get(account="A").text.endswith("was refused: The documents")
    assert house.state.accounts["A2"].terms.broker_account == ""

    last = apply()
    assert "&lt;b&gt;individuals" in admin_client.get(url_of(BrokerApplication, "change", last.pk)).text
    assert ("Loss-cut applications", 1) in [tuple(each)[:2] for each in console._waiting()]
    decide(last, "approve")
    assert house.state.accounts["A2"].terms.broker_account == "A"
    assert "Your customers may place loss-cut orders. A takes" in client.get(PAGE).text
    assert "approved for loss-cut business already" in client.post(PAGE, {"plan": "Again"}).text
    assert list(BrokerApplication.objects.values_list("status", flat=True)) == ["approved", "refused", "withdrawn"]


def test_an_upgrade_gives_the_groups_its_new_tables_and_nothing_that_the_venue_took_away(db):
    group = Group.objects.get(name="Market operations")
    group.permissions.remove(*Permission.objects.filter(codename__in=["change_brokerapplication", "add_notice"]))
    upgrade = Migration("0006", "clearing")
    upgrade.operations = [CreateModel("BrokerApplication", [])]
    create_roles(plan=[(upgrade, False)])
    held = set(group.permissions.values_list("codename", flat=True))
    assert held & {"change_brokerapplication", "add_notice"} == {"change_brokerapplication"}


def test_every_delivered_future_has_a_standard_grade_that_the_public_can_read(db, journal, client):
    rulebook = Rulebook.shipped()
    physical = {each.code for each in rulebook.all(Product) if each.trade_type == Product.TradeType.PHYSICAL}
    assert {each.product_id for each in rulebook.all(StandardGrade)} == physical
    assert physical <= {each.product_id for each in rulebook.all(DeliveryTerms)}
    lines = client.get("/markets/grades/", {"format": "csv"}).text.splitlines()
    assert 'PLT,Standard,"Platinum, at least 99.95% fine",0,OSE commodity futures specifications (2025-05-26)' in lines
    assert "RSS3,Alternative,RSS No. 4,-3,Assumed" in lines
