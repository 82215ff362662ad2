import pytest

from exchange.admin import controls


@pytest.fixture(autouse=True)
def no_wait_for_the_engine(monkeypatch):
    monkeypatch.setattr(controls, "ANSWER_WITHIN_S", 0)
