"""How a change in the database reaches the engine: a row saved in the same transaction."""

import uuid

import msgspec
from django.db import models

from exchange.engine.commands import Command
from exchange.engine.sentences import Sentence, Sentences
from exchange.journal.layout import MAIN, split
from exchange.models.partitions import Partition


class Outcome(Sentences):
    REQUEST_DONE = "Done"
    REQUEST_REFUSED = "Refused: {why:word}"
    AWAITING_ENGINE = "Waiting for the engine"
    OUTCOME_ALONE = "{outcome:word}."


class Outbox(models.Model):
    class Kind(models.TextChoices):
        RULES = "rules", "the rulebook as it stands when sent"
        ACCOUNTS = "accounts", "a participant's accounts as they stand when sent"
        COMMAND = "command", "one command"

    key = models.UUIDField(default=uuid.uuid4, unique=True, editable=False)
    kind = models.CharField(max_length=16, choices=Kind.choices)
    partition = models.CharField(max_length=32, default=MAIN, help_text="Rules and accounts go to all.")
    payload = models.TextField(blank=True)
    created = models.DateTimeField(auto_now_add=True)
    sent = models.BooleanField(default=False)
    applied = models.DateTimeField(null=True, blank=True, help_text="When the engine answered, by the venue's clock.")
    sequence = models.BigIntegerField(null=True, blank=True, help_text="The command's place in the journal.")
    refusal = models.TextField(blank=True)
    refusal_code = models.CharField(max_length=64, blank=True, default="")
    refusal_figures = models.JSONField(blank=True, default=dict)

    class Meta:
        verbose_name_plural = "outbox"
        indexes = [models.Index(fields=["id"], condition=models.Q(sent=False), name="outbox_unsent")]

    def __str__(self) -> str:
        return f"{self.kind} {self.pk}"

    @classmethod
    def queue(cls, command: Command) -> "Outbox":
        """A row for each partition that the command concerns. Returns the first, to show its outcome."""
        rows = [cls.queue_for(name, part) for name, part in split(command, Partition.homes()).items()]
        return rows[0]

    @classmethod
    def queue_for(cls, partition: str, command: Command, key: uuid.UUID | None = None) -> "Outbox":
        payload = msgspec.json.encode(command).decode()
        return cls.objects.create(kind=cls.Kind.COMMAND, partition=partition, payload=payload, key=key or uuid.uuid4())

    @property
    def outcome(self) -> str:
        if self.refusal_code:
            return Outcome.REQUEST_REFUSED(why=Sentence.of(self.refusal_code, self.refusal_figures))
        if self.refusal:
            return Outcome.REQUEST_REFUSED(why=self.refusal)
        return Outcome.REQUEST_DONE() if self.applied else Outcome.AWAITING_ENGINE()


class Cursor(models.Model):
    """How far a reader of the journal has come. It commits with the reader's rows."""

    reader = models.CharField(max_length=32)
    partition = models.CharField(max_length=32)
    sequence = models.BigIntegerField(default=0)
    mark = models.CharField(max_length=64, default="", help_text="Of the batch that ends there, if it is known.")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["reader", "partition"], name="one_cursor_each")]

    def __str__(self) -> str:
        return f"{self.reader} at {self.sequence}"
