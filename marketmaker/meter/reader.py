"""The meter as a reader of one partition's journal. It runs the commands through an engine of its own."""

from datetime import date

import msgspec

from exchange.engine import editions
from exchange.engine.commands import MovePosition, NoteMakerChange, SetRules
from exchange.engine.events import PositionMoved
from exchange.engine.state import State
from exchange.journal.layout import MAIN
from exchange.journal.past import state_after
from exchange.journal.streams import Journal
from exchange.recording import reader
from exchange.recording.recorder import Recorder
from exchange.rulebook.book import Rulebook
from exchange.rulebook.days import DAY, Calendar, days_between
from marketmaker import corrections, routine
from marketmaker.meter.meter import Meter, measured_date
from marketmaker.meter.store import load_watches, save_counted, save_tallies
from marketmaker.meter.tally import Counted
from marketmaker.meter.watch import Watch
from marketmaker.models import LiveStatus

TRADES_CAN_BE_CANCELLED_FOR = 31 * DAY
_RELOADING = frozenset({SetRules, NoteMakerChange})


class MeterReader(reader.Reader):
    name = "meter"
    behind = Recorder.name
    reads_events = False

    def __init__(self, journal: Journal) -> None:
        super().__init__(journal)
        self.journal = journal
        self._meter: Meter | None = None
        self._reached = 0
        self._retired: list[Watch] = []
        self._counted: list[Counted] = []
        self._moves: list[MovePosition] = []
        self._began_ms = 0

    def prepare(self, entries: list[reader.Entry]) -> None:
        """Whatever fails before the commit, the next step starts again from the database."""
        meter, self._meter = self._meter, None
        if meter is None or self._reached != entries[0].sequence - 1:
            meter = _meter_on(state_after(self.journal, entries[0].sequence - 1))
        self._retired, self._began_ms = [], meter.state.now_ms
        self._counted, self._moves, meter.fee_rates = [], [], Rulebook.stored()
        for entry in entries:
            meter.counted = self._counted
            command = entry.record.command
            if entry.edition > meter.state.edition:
                editions.advance(meter.state, entry.edition)
            events = meter.apply(command, entry.record.time_ms, entry.events)
            if type(command) in _RELOADING:
                meter.settle()
                self._retired += meter.watches
                meter = _meter_on(meter.state)
            elif type(command) is MovePosition and any(type(event) is PositionMoved for event in events):
                self._moves.append(command)
        meter.settle()
        self._meter, self._reached = meter, entries[-1].sequence

    def write(self, entries: list[reader.Entry]) -> None:
        assert self._meter is not None
        meter, state = self._meter, self._meter.state
        for watch in self._retired:
            if watch.tallies:
                save_tallies(meter.calendar, [watch])
        save_tallies(meter.calendar, meter.watches)
        save_counted(self._counted)
        for move in self._moves:
            corrections.follow(meter, move)
        statuses = [
            LiveStatus(
                designation_id=watch.key,
                since_ms=state.now_ms,
                until_ms=min(watch.due_ms, state.due_ms),
                verdict=msgspec.to_builtins(watch.with_quotes(state)),
            )
            for watch in meter.watches
        ]
        LiveStatus.objects.bulk_create(
            statuses,
            update_conflicts=True,
            unique_fields=["designation"],
            update_fields=["since_ms", "until_ms", "verdict"],
        )
        if self._began_ms and self.journal.partition == MAIN:
            for day in days_between(measured_date(self._began_ms) + DAY, measured_date(state.now_ms)):
                routine.begin_day(meter.calendar, day)


def _meter_on(state: State) -> Meter:
    calendar = Calendar(Rulebook.stored())
    since = measured_date(state.now_ms) - TRADES_CAN_BE_CANCELLED_FOR if state.now_ms else date(2000, 1, 1)
    watches = [watch for watch in load_watches(calendar, since) if watch.programme.product_id in state.products]
    return Meter(state, calendar, watches)
