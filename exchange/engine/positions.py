"""How fills add up to a position. Clearing keeps its positions by the same arithmetic."""

from dataclasses import dataclass


@dataclass(slots=True, eq=False, kw_only=True)
class Lots:
    position: int = 0
    """Long less short."""
    hedged: int = 0
    """Lots held both long and short. Only a customer's explicit opening orders make any."""
    cost: int = 0
    """The sum of the entry prices of the net position, at average cost."""
    flow: int = 0
    """Prices received less prices paid, over all fills."""
    markup: int = 0
    """For an option: what the last settlement added to that cost."""

    @property
    def long(self) -> int:
        return max(self.position, 0) + self.hedged

    @property
    def short(self) -> int:
        return max(-self.position, 0) + self.hedged

    @property
    def basis(self) -> int:
        """The net position at the prices at which it was last settled or, since then, traded."""
        return self.cost + self.markup

    @property
    def realised(self) -> int:
        """In points."""
        return self.flow + (self.cost if self.position > 0 else -self.cost)

    def profit(self, mark: int) -> int:
        """In points, realised or not."""
        return self.flow + self.position * mark

    def take(self, lots: int, price: int, opens: bool = False) -> None:
        """Book a fill: `lots` is negative for a sale. Unless it `opens`, it closes opposite lots first."""
        before = self.position
        after = before + lots
        if opens or self.hedged:
            opposite = self.short if lots > 0 else self.long
            left = opposite if opens else max(opposite - abs(lots), 0)
            self.hedged = min(left, left + (after if lots > 0 else -after))
        self.position = after
        self.flow -= lots * price
        if before * lots >= 0:
            self.cost += price * lots if lots > 0 else -price * lots
        elif before * after > 0:
            basis = (self.cost + self.markup) * after // before
            self.cost = self.cost * after // before
            self.markup = basis - self.cost
        else:
            self.cost, self.markup = abs(after) * price, 0
