from django.utils import translation

from marketmaker.models import Programme
from terminal.pages import programmes


def test_an_applicant_reads_any_programmes_terms_before_choosing(house, maker, monkeypatch, settings):
    page = maker.get("/making/applications/?programme=GLD-PMM1").text
    for words in ("Day and night sessions", "Contract month 5–6", "6 ticks", "20 lots", "60% or more", "as GLD-LP"):
        assert words in page
    assert "3 under 50; 6 under 100" in maker.get("/making/programmes/terms/?programme=225OP-PMM1").text
    assert "CORN-LP" not in maker.get("/making/programmes/").text, "This venue does not offer corn."
    assert page.index("GLD-LP") < page.index("Not on offer") < page.index("CORN-LP")
    settings.UNDERLYINGS = []
    assert "?programme=CORN-LP" in maker.get("/making/programmes/").text
    rulebook = programmes.Rulebook.stored()
    monkeypatch.setattr(programmes.Rulebook, "stored", lambda: rulebook)
    with translation.override("ja"):
        for programme in Programme.objects.all():
            assert not any(name.isascii() for name, _ in programmes.terms_of(programme)["terms"])
