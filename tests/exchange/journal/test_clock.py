"""The venue's time when the system's clock jumps. To the scripts, a change of the offset is such a jump."""

import pytest

from exchange.engine.commands import Tick
from exchange.journal import clock
from exchange.journal.clock import LARGE_JUMP_MS, Witness, span
from tests.exchange.journal.test_leadership import worker_process
from tests.support.services import eventually

HOUR_MS, DAY_MS = 3_600_000, 86_400_000


def jump(journal, by_ms):
    journal.redis.hincrby(journal.keys.clock, "offset_ms", by_ms)


class Running:
    def __init__(self, journal, monkeypatch):
        self.journal, self.monkeypatch, self.witness = journal, monkeypatch, Witness("main")
        self.start_ms = journal.now_ms()
        self.look()

    def look(self):
        """Whole hours since the start: by the venue's clock, and by how many the system's is ahead."""
        self.journal.keep_time(self.witness)
        reading = self.journal.read_clock()
        return round((reading.time_ms - self.start_ms) / HOUR_MS), round(reading.ahead_ms / HOUR_MS)

    def jump(self, by_ms):
        jump(self.journal, by_ms)
        return self.look()

    def wait(self, length_ms):
        steady_ms = clock._steady_ms
        self.monkeypatch.setattr(clock, "_steady_ms", lambda: steady_ms() + length_ms)
        return self.jump(length_ms)

    def restart(self):
        self.witness = Witness("main")


@pytest.fixture
def running(journal, monkeypatch):
    return Running(journal, monkeypatch)


def test_no_command_is_stamped_with_a_jump_even_before_anyone_has_noticed_it(journal, running):
    jump(journal, 10 * DAY_MS)
    journal.append(Tick())
    assert 0 <= journal.last_time_ms() - running.start_ms < LARGE_JUMP_MS


def test_time_runs_on_under_a_held_jump_which_clears_when_the_clock_comes_back(running):
    assert running.jump(10 * DAY_MS) == (0, 240)
    assert running.wait(3 * HOUR_MS) == (3, 240)
    assert running.jump(-4 * DAY_MS) == (3, 144)
    assert running.jump(-6 * DAY_MS) == (3, 0)


def test_a_hold_outlasts_a_restart_and_the_time_for_which_the_venue_stood(running):
    running.jump(10 * DAY_MS)
    running.restart()
    assert running.wait(DAY_MS) == (24, 240)


def test_a_hold_clears_if_the_clock_was_put_right_while_the_venue_stood(running):
    running.jump(10 * DAY_MS)
    running.restart()
    assert running.jump(2 * HOUR_MS - 10 * DAY_MS) == (2, 0)


def test_a_worker_that_starts_after_days_goes_on_at_the_systems_time(journal, running):
    jump(journal, 3 * DAY_MS)
    with worker_process(journal.url):
        eventually(lambda: journal.now_ms() - running.start_ms >= 3 * DAY_MS)
    assert journal.read_clock().ahead_ms == 0


def test_a_small_jump_is_followed(journal, running):
    running.jump(LARGE_JUMP_MS - 60_000)
    assert journal.now_ms() - running.start_ms >= LARGE_JUMP_MS - 60_000


def test_days_without_redis_and_days_stopped_are_no_jump(running):
    assert running.wait(2 * DAY_MS) == (48, 0)
    running.restart()
    assert running.jump(2 * DAY_MS) == (96, 0)


def test_a_step_back_is_logged_and_its_return_is_no_jump(running, caplog):
    assert running.jump(-10 * DAY_MS) == (-240, 0)
    assert running.wait(HOUR_MS) == (-239, 0)
    assert running.jump(10 * DAY_MS) == (1, 0)
    assert [message.partition(".")[0] for message in caplog.messages] == [
        "The system clock has stepped back by 10 days"
    ]


def test_staffs_word_covers_only_the_jump_that_they_saw(journal, running):
    assert not journal.confirm_jump(0)
    running.jump(HOUR_MS)
    jump(journal, DAY_MS)
    assert not journal.confirm_jump(HOUR_MS)
    running.look()
    assert not journal.confirm_jump(HOUR_MS)
    assert journal.confirm_jump(25 * HOUR_MS)
    assert running.look() == (25, 0)


@pytest.mark.parametrize("mode", ["run", "pause"])
def test_a_steered_clock_goes_where_it_is_set_in_silence(journal, running, caplog, mode):
    journal.set_clock(running.start_ms + 30 * DAY_MS, mode)
    assert running.look() == (720, 0)
    journal.set_clock(running.start_ms, mode, back=True)
    assert (running.look(), caplog.messages) == ((0, 0), [])


def test_a_step_back_does_not_lengthen_a_dead_workers_lease(journal):
    journal.redis.set(journal.keys.lease, "dead", px=DAY_MS)
    assert not journal.hold_lease("standby", 0)
    assert journal.redis.pttl(journal.keys.lease) <= 3_000


def test_a_span_is_given_in_its_largest_unit():
    lengths = 1_200, 90 * 60_000, 10 * DAY_MS - 40
    assert [span(each) for each in lengths] == ["1 second", "90 minutes", "10 days"]
