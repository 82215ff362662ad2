"""A run written down: a call of one of the venue's verbs on each line, with literal arguments."""

import ast
from collections import Counter
from typing import NamedTuple


class Step(NamedTuple):
    verb: str
    arguments: tuple
    keywords: dict

    def __str__(self):
        words = [*map(repr, self.arguments), *(f"{name}={value!r}" for name, value in self.keywords.items())]
        return f"{self.verb}({', '.join(words)})".replace("'", '"')


def step(verb, *arguments, **keywords):
    return Step(verb, arguments, keywords)


def written(steps):
    return "\n".join(map(str, steps))


def read(text):
    calls = [line.value for line in ast.parse(text).body]
    return [
        Step(
            call.func.id,
            tuple(map(ast.literal_eval, call.args)),
            {keyword.arg: ast.literal_eval(keyword.value) for keyword in call.keywords},
        )
        for call in calls
    ]


def _account_of(step):
    return step.arguments[0][0] if step.verb in ("buy", "sell") else None


def shrink(steps, still_fails):
    """Drop kinds of line, and then runs of lines. Each try plays a whole venue, so there must be few.

    The first line stays.
    """
    for kind in (lambda each: each.verb, lambda each: each.keywords.get("symbol"), _account_of):
        for name, count in Counter(map(kind, steps[1:-1])).most_common():
            shorter = [steps[0], *(each for each in steps[1:-1] if kind(each) != name), steps[-1]]
            if name and count > 1 and still_fails(shorter):
                steps = shorter
    size = max(len(steps) // 2, 1)
    while True:
        before, end = len(steps), len(steps)
        while end > 1:
            start = max(end - size, 1)
            if still_fails(shorter := steps[:start] + steps[end:]):
                steps = shorter
            end = start
        if size == 1 and len(steps) == before:
            return steps
        size = max(min(size, len(steps)) // 2, 1)
