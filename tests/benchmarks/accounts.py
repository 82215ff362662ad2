from exchange.engine.commands import AccountTerms
from exchange.engine.units import SCALE


def checked_account(code):
    """An account on which every check runs and none refuses."""
    return AccountTerms(code, code, max_quantity=10**6, max_value=10**13 * SCALE, margined=True)
