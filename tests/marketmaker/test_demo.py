from marketmaker.models import Designation, MonthlyStatement
from zaraba.demo import makers, setup
from zaraba.folder import Folder


def test_the_demo_has_makers_with_a_history(db, journal, tmp_path):
    setup.set_clock(None, paused=True, skip_closed=False)
    setup.populate(Folder(tmp_path))
    for _ in range(2):
        makers.seed(setup.venue_now())
    rates = [day.rate for day in Designation.objects.get(programme="GLD-PMM1").days.all()]
    assert len(set(rates)) > 10
    assert all(30 < rate <= 100 for rate in rates)
    assert MonthlyStatement.objects.count() == 2
