"""The whole venue under random mixtures of everything that changes an exposure. docs/architecture.md has the rules."""

import os
import time
from collections import Counter
from itertools import count
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, given, seed, settings

from tests.simulation import runs, scripts
from tests.simulation.players import plans
from tests.simulation.scenes import SCENES

SEED = int(os.environ.get("ZARABA_SIMULATION_SEED", 0))
MINUTES = float(os.environ.get("ZARABA_SIMULATION_MINUTES", 0))
SCRIPT = os.environ.get("ZARABA_SIMULATION_SCRIPT")
PLANS, STEPS = (12, 250) if MINUTES else (2, 110)


def play_plans(number, ends, counts, failed, folder):
    """It goes on after a fault, and keeps the first run that breaks each rule."""

    @seed(number)
    @settings(
        max_examples=PLANS,
        phases=[Phase.generate],
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )
    @given(plans(list(SCENES)))
    def play(plan):
        if MINUTES and time.monotonic() > ends:
            return
        run = runs.explore(plan, number, STEPS)
        counts.update(run.counts, runs=1)
        for rule in run.faults.keys() - failed.keys():
            failed[rule], (lines, seen), path = run, run.faults[rule], folder / f"{len(failed)}.txt"
            path.write_text(scripts.written(run.script[:lines]))
            print(f"{rule}: {seen}\nThe whole script is {path}", flush=True)

    play()


def test_no_mixture_of_actions_breaks_a_rule(tmp_path):
    if SCRIPT:
        assert runs.replay(scripts.read(Path(SCRIPT).read_text())).faults == {}
        return
    ends, counts, failed = time.monotonic() + 60 * MINUTES, Counter(), {}
    for number in count(SEED):
        play_plans(number, ends, counts, failed, tmp_path)
        if time.monotonic() > ends:
            break
    print(dict(sorted(counts.items())))
    if failed:
        pytest.fail("\n".join(runs.shrunk(run, rule) for rule, run in failed.items()), pytrace=False)
    assert counts["continuous trade"] > 0
