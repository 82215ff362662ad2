from django.apps import AppConfig


class MarketMakerConfig(AppConfig):
    name = "marketmaker"
    verbose_name = "Market makers"

    def ready(self) -> None:
        from clearing.house import TASKS
        from exchange.trial.edit import CHECKS
        from marketmaker.rulebook.trial import check
        from marketmaker.statements import TASK, post_approved

        CHECKS.append(check)
        TASKS[TASK] = lambda run, event: post_approved(event.time_ms, event.trading_day)
