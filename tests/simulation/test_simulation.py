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
PLANS, STEPS = (12, 400) if MINUTES else (2, 130)


def play_plans(number, ends, counts):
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
        if not failed and not (MINUTES and time.monotonic() > ends):
            run = runs.explore(plan, number, STEPS)
            counts.update(run.counts, runs=1)
            failed.extend((run, rule) for rule in run.faults)

    failed = []
    play()
    if failed:
        pytest.fail(runs.shrunk(*failed[0]), pytrace=False)


def test_no_mixture_of_actions_breaks_a_rule():
    if SCRIPT:
        assert runs.replay(scripts.read(Path(SCRIPT).read_text())).faults == {}
        return
    ends, counts = time.monotonic() + 60 * MINUTES, Counter()
    for number in count(SEED):
        play_plans(number, ends, counts)
        if time.monotonic() > ends:
            break
    print(dict(sorted(counts.items())))
    assert counts["continuous trade"] > 0
