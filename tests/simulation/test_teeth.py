"""The simulation finds what is known to be wrong, and says it briefly."""

from tests.simulation import first_release, runs, scripts
from tests.simulation.players import Plan
from tests.simulation.scripts import step


def test_it_finds_the_first_releases_faults():
    plan = Plan("index", ["halt", "bar", "race", "restart", "squeeze", "edit_rules", "wait"], 1)
    with first_release.rules():
        found = runs.explore(plan, 1, 130).faults
    assert found.keys() >= {
        "unfunded option order",
        "closing order outlasts its position",
        "cancellation leaves cost",
        "cancellation leaves last",
        "move misses the trade's day",
        "requirement differs from the statement",
    }


def test_a_script_shrinks_to_the_lines_that_fail_and_reads_back():
    orders = [step("buy", f"d{number}", 20000.5, 1, symbol="DGOLD") for number in range(200)]
    script = [step("scene", "gold"), *orders[:50], step("restart", cleanly=False), *orders[50:150]]
    needed = [script[0], orders[7], script[51], orders[149]]
    shrunk = scripts.shrink(script, lambda shorter: all(each in shorter for each in needed))
    assert scripts.read(scripts.written(shrunk)) == needed
