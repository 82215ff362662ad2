"""Playing a plan or a script, and shrinking what fails."""

import traceback
from collections import Counter
from itertools import chain, islice
from typing import NamedTuple

from tests.simulation import scripts
from tests.simulation.players import Players
from tests.simulation.scripts import step
from tests.simulation.venue import open_venue


class Run(NamedTuple):
    script: list
    faults: dict
    """For each rule that was broken: how many lines that took, and what was seen."""
    counts: Counter


def _play(scene, steps_for, until):
    script, faults = [step("scene", scene)], {}
    with open_venue(scene) as venue:
        for each in steps_for(venue):
            script.append(each)
            try:
                broken = venue.play(each)
            except Exception as error:
                faults[f"{each.verb} raised {type(error).__name__}"] = len(script), traceback.format_exc()
                break
            for rule, seen in broken:
                faults.setdefault(rule, (len(script), seen))
            if until in faults:
                break
        return Run(script, faults, venue.referee.counts + Counter(steps=len(script) - 1))


def explore(plan, seed, length):
    def steps(venue):
        return chain(islice(Players(venue, plan, seed).steps(), length), [step("verify")])

    return _play(plan.scene, steps, None)


def replay(script, until=None):
    return _play(script[0].arguments[0], lambda venue: script[1:], until)


def shrunk(run, rule):
    """The failure in words, with a short script that breaks the same rule."""
    script = scripts.shrink(run.script[: run.faults[rule][0]], lambda shorter: rule in replay(shorter, rule).faults)
    _, seen = replay(script, rule).faults.get(rule, run.faults[rule])
    comment = "\n".join(f"# {line}" for line in f"{rule}: {seen}".splitlines())
    return f"{comment}\n{scripts.written(script)}\n"
