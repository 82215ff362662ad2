"""The rules again, as slowly and plainly as they can be written."""

from dataclasses import dataclass


@dataclass
class Resting:
    key: str
    buying: bool
    price: int | None
    total: int
    filled: int = 0

    @property
    def left(self):
        return self.total - self.filled


class NaiveBook:
    """One list in time order. Accounts in `prevented` never trade among themselves."""

    def __init__(self, prevented):
        self.orders, self.prevented = [], prevented

    def find(self, key):
        return next((order for order in self.orders if order.key == key), None)

    def new(self, key, buying, price, quantity, condition):
        return [f"accepted {key}", *self.place(Resting(key, buying, price, quantity), condition)]

    def amend(self, key, price, quantity):
        order = self.find(key)
        if order is None:
            return ["rejected unknown_order"]
        price, quantity = price or order.price, quantity or order.total
        if quantity <= order.filled:
            return ["rejected invalid_quantity"]
        keeps_place = price == order.price and quantity <= order.total
        order.price, order.total = price, quantity
        if keeps_place:
            return [f"amended {key}"]
        self.orders.remove(order)
        return [f"amended {key}", *self.place(order, "GFD")]

    def cancel(self, key):
        if order := self.find(key):
            self.orders.remove(order)
        return [f"cancelled {key} {order.left} requested" if order else "rejected unknown_order"]

    def place(self, order, condition):
        def own(other):
            return order.key[0] in self.prevented and other.key[0] in self.prevented

        sign = 1 if order.buying else -1
        others = [other for other in self.orders if other.buying != order.buying]
        others = [other for other in others if order.price is None or sign * other.price <= sign * order.price]
        others.sort(key=lambda other: sign * other.price)
        if condition == "FOK" and sum(other.left for other in others if not own(other)) < order.left:
            others = []
        lines = []
        for other in others:
            if not order.left:
                break
            if own(other):
                lines.append(f"cancelled {other.key} {other.left} self_trade_prevention")
            else:
                quantity = min(order.left, other.left)
                order.filled += quantity
                other.filled += quantity
                buy, sell = (order, other) if order.buying else (other, order)
                lines.append(f"trade {buy.key} {sell.key} {other.price} {quantity}")
            if own(other) or not other.left:
                self.orders.remove(other)
        if order.left and condition in ("FAK", "FOK"):
            lines.append(f"expired {order.key} {order.left} condition")
        elif order.left:
            self.orders.append(order)
        return lines


def naive_auction(orders, reference, lower, upper):
    """The five steps, tick by tick, for a tick of 1. Returns (price, volume) or None."""
    limits = [order.price for order in orders if order.price is not None]
    rows = []
    for price in range(max(min(limits) - 1, lower), min(max(limits) + 1, upper) + 1) if limits else ():
        demand = sum(order.left for order in orders if order.buying and (order.price or price) >= price)
        supply = sum(order.left for order in orders if not order.buying and (order.price or price) <= price)
        if demand and supply:
            rows.append((price, min(demand, supply), demand - supply))
    if not rows:
        return None
    volume = max(row[1] for row in rows)
    rows = [row for row in rows if row[1] == volume]
    surplus = min(abs(row[2]) for row in rows)
    prices = [row[0] for row in rows if abs(row[2]) == surplus]
    if all(row[2] < 0 for row in rows if row[0] in prices):
        return min(prices), volume
    if all(row[2] > 0 for row in rows if row[0] in prices):
        return max(prices), volume
    if surplus:
        low = max(row[0] for row in rows if row[2] == surplus)
        high = min(row[0] for row in rows if row[2] == -surplus)
        prices = list(range(low, high + 1))
    return min(prices, key=lambda price: abs(price - reference)), volume
