"""Which lots to close, and how many. Each choice is tried on the account's running sums, and undone."""

from collections.abc import Iterator
from itertools import combinations

from msgspec.structs import replace

from exchange.engine.accounts import Account, Holding, LossCut
from exchange.engine.commands import Funds
from exchange.engine.margin.sums import sums_of
from exchange.engine.state import State
from exchange.engine.vocabulary import Side

MOST_PAIRED = 16
"""Of an underlying's holdings, only so many of the largest are tried in pairs."""

Package = dict[Holding, int]
"""The lots of each holding that are closed together."""


def times(package: Package, count: int) -> Package:
    return {holding: lots * count for holding, lots in package.items()}


class Planner:
    def __init__(self, state: State, account: Account, elsewhere: Funds) -> None:
        self.state, self.account, self.elsewhere = state, account, elsewhere

    def funds(self) -> Funds:
        """In this partition."""
        sums = sums_of(self.state, self.account)
        sums.free()
        return Funds(self.account.cash, sums.collateral, max(sums.profit, 0), max(-sums.profit, 0), sums.required)

    def need(self) -> int:
        """The margin that is not covered, and the debt of cash that the next close would leave."""
        return _need(self.funds() + self.elsewhere)

    def relief(self, package: Package) -> int:
        """How much less it would need with these lots closed at their value. Nothing, if its margin would rise."""
        before, after = self.funds() + self.elsewhere, self._funds_after(package) + self.elsewhere
        return _need(before) - _need(after) if after.required <= before.required else 0

    def count(self, package: Package, most: int) -> int:
        """The fewest of the package that give all the relief that it can. Margin is convex in the lots held."""
        low, high = 1, most
        while low < high:
            middle = (low + high) // 2
            if self.relief(times(package, middle + 1)) > self.relief(times(package, middle)):
                low = middle + 1
            else:
                high = middle
        return low

    def ranked(self, packages: list[Package]) -> list[Package]:
        """Those that help: the most for a lot first and, of those that cure it, the smallest contract."""
        reliefs = [(self.relief(package), package) for package in packages]
        helpful = [each for each in reliefs if each[0] > 0]
        helpful.sort(key=lambda each: (-each[0] // sum(each[1].values()), _size(each[1])))
        return [package for _, package in helpful]

    def _funds_after(self, package: Package) -> Funds:
        sums = sums_of(self.state, self.account)
        shares = [holding.share or sums.add(holding, flow_counted=True) for holding in package]
        sums.free()
        kept = [(each.position, each.hedged, each.cost, each.flow, each.markup, each.loss_cuts) for each in package]
        for share, (holding, lots) in zip(shares, package.items(), strict=True):
            sells = holding.position > 0
            holding.take(-lots if sells else lots, share.low if sells else share.high)
            holding.loss_cuts = _still_protected(holding)
        sums.stale.update(dict.fromkeys(shares))
        funds = self.funds()
        for each, figures in zip(package, kept, strict=True):
            each.position, each.hedged, each.cost, each.flow, each.markup, each.loss_cuts = figures
        sums.stale.update(dict.fromkeys(shares))
        return funds


def _need(funds: Funds) -> int:
    """Premiums and gains count against a debt, since selling more would bring the cash no sooner."""
    return max(funds.uncovered, 0) + max(funds.loss - funds.gain - funds.cash, 0)


def _gcd(*numbers: int) -> int:
    """Euclid's, since the engine may not import `math`."""
    common = 0
    for number in numbers:
        while number:
            common, number = number, common % number
    return abs(common)


def _size(package: Package) -> int:
    return sum(holding.market.margin * lots for holding, lots in package.items())


def _still_protected(holding: Holding) -> tuple[LossCut, ...]:
    """Copies of its loss-cut contracts, without the lots that have gone."""
    excess, cuts = {Side.BUY: -holding.long, Side.SELL: -holding.short}, []
    for cut in holding.loss_cuts:
        excess[cut.side] += cut.lots
    for cut in holding.loss_cuts:
        gone = max(min(excess[cut.side], cut.lots), 0)
        excess[cut.side] -= gone
        left, lots = cut.lots - gone, cut.lots or 1
        cuts.append(replace(cut, lots=left, cost=cut.cost * left // lots, deposit=cut.deposit * left // lots))
    return tuple(cuts)


def hedges(holdings: list[Holding]) -> Iterator[Package]:
    """On each underlying: pairs, lot for lot and in the ratio of their sizes, and then all of it in its own ratio."""
    groups: dict[str, list[Holding]] = {}
    for holding in holdings:
        groups.setdefault(holding.market.product.rules.underlying, []).append(holding)
    for group in groups.values():
        largest = sorted(group, key=lambda each: -abs(each.position) * each.market.margin)[:MOST_PAIRED]
        for one, other in combinations(largest, 2):
            yield {one: 1, other: 1}
            sizes = one.market.margin, other.market.margin
            if all(sizes) and sizes[0] != sizes[1]:
                ratio = {one: sizes[1] // _gcd(*sizes), other: sizes[0] // _gcd(*sizes)}
                if all(lots <= abs(each.position) for each, lots in ratio.items()):
                    yield ratio
        if len(largest) > 1:
            common = _gcd(*(each.position for each in largest))
            yield {each: abs(each.position) // common for each in largest}
