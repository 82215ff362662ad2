"""The topics that show many contracts at once, and the pace at which a process keeps them up to date."""

import asyncio
from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Mapping
from time import perf_counter
from typing import Any, ClassVar

from exchange.engine import events
from exchange.journal.switchboard import Switchboard
from terminal.feeds.topic import Topic, frame

CONFLATE_S = 0.1
WORK_S, RESTS = 0.002, 3
"""Valuing stops after this long, and rests so many times as long as it took: orders keep three quarters of the loop."""
SWEEPING = (
    events.DayEnded,
    events.PhaseChanged,
    events.Halted,
    events.Resumed,
    events.LimitsChanged,
    events.PositionMoved,
    events.PositionOffset,
    events.Exercised,
    events.ContractClosed,
)
"""These can change a contract's figures with no order or trade in it."""

Fields = dict[str, Any]


class BoardTopic(Topic, ABC):
    """Conflated: an update holds the fields that differ from the last frame. A new set of contracts is a snapshot."""

    kind: ClassVar[str]

    def __init__(self, board: Switchboard, key: str) -> None:
        super().__init__(board, key)
        self.gateway = board.gateway_of(key)
        self.sequence = 0
        self.heading: Fields = {}
        self.items: dict[str, Fields] = {}
        self.touched: set[str] = set()
        self._layout: Hashable = None
        self._changes: dict[str, Fields] = {}

    @staticmethod
    @abstractmethod
    def check_listed(board: Switchboard, key: str) -> None: ...

    @abstractmethod
    def layout(self) -> Hashable:
        """Cheap, and different whenever `listed` is."""

    @abstractmethod
    def listed(self) -> Iterable[Fields]:
        """Each contract's symbol and its other fields before the first `read`."""

    @abstractmethod
    def read_heading(self) -> Fields: ...

    @abstractmethod
    def read(self, symbol: str) -> Mapping[str, Any]:
        """The fields that cost little."""

    def work(self) -> bool:
        """Do one piece of what costs more. False if there is none."""
        return False

    def snapshot(self) -> bytes:
        self.flush()
        return frame(self.kind, self._whole())

    def _whole(self) -> Fields:
        return {"symbol": self.key, "sequence": self.sequence, **self.heading, "items": list(self.items.values())}

    def change(self, symbol: str, fields: Mapping[str, Any]) -> None:
        item = self.items[symbol]
        if changed := {name: value for name, value in fields.items() if name not in item or item[name] != value}:
            item.update(changed)
            self._changes.setdefault(symbol, {"symbol": symbol}).update(changed)

    def flush(self) -> None:
        layout, old = self.layout(), self.heading
        if relisted := layout != self._layout:
            self._layout = layout
            self.items = {item["symbol"]: self.items.get(item["symbol"], item) for item in self.listed()}
            self.touched.update(self.items)
        self.heading = self.read_heading()
        touched, self.touched = self.touched, set()
        for symbol in touched & self.items.keys():
            self.change(symbol, self.read(symbol))
        changes, self._changes = self._changes, {}
        heading = {name: value for name, value in self.heading.items() if old.get(name) != value}
        if not (relisted or heading or changes):
            return
        self.sequence += 1
        if relisted:
            self.publish(self.kind, self._whole())
        else:
            place = {"symbol": self.key, "previous": self.sequence - 1, "sequence": self.sequence}
            self.publish(f"{self.kind}_update", {**place, **heading, "items": list(changes.values())})


class Boards:
    def __init__(self) -> None:
        self.topics: dict[str, BoardTopic] = {}
        """By a month of options or a product of futures, which is each of its symbols up to the last hyphen."""
        self._sweep = False
        self._watched, self._due = asyncio.Event(), asyncio.Event()

    def topic(self, board: Switchboard, kind: type[BoardTopic], key: str) -> BoardTopic:
        """One that is watched can still be left after its month has expired."""
        if not isinstance(self.topics.get(key), kind):
            kind.check_listed(board, key)
            self.topics[key] = kind(board, key)
            self._watched.set()
        return self.topics[key]

    def touch(self, symbols: Iterable[str]) -> None:
        for symbol in symbols if self.topics else ():
            if topic := self.topics.get(symbol.rpartition("-")[0]):
                topic.touched.add(symbol)

    def note(self, event: events.Event) -> None:
        self._sweep = self._sweep or isinstance(event, SWEEPING)

    async def run(self) -> None:
        await asyncio.gather(self._flush(), self._work())

    async def _flush(self) -> None:
        while await self._watched.wait():
            sweep, self._sweep = self._sweep, False
            for topic in tuple(self.topics.values()):
                if sweep:
                    topic.touched.update(topic.items)
                topic.flush()
                await asyncio.sleep(0)
            self._due.set()
            await asyncio.sleep(CONFLATE_S)
            if not self.topics:
                self._watched.clear()

    async def _work(self) -> None:
        while await self._due.wait():
            self._due.clear()
            for topic in tuple(self.topics.values()):
                began = perf_counter()
                while (more := topic.work()) and perf_counter() - began < WORK_S:
                    pass
                if more:
                    self._due.set()
                await asyncio.sleep(RESTS * (perf_counter() - began))
