"""What has happened to an account: each step of its orders, and the exchange's notices."""

from ninja import Router

router = Router(tags=["Trading"])
