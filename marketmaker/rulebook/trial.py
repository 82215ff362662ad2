"""What an edit does to the makers who are designated."""

from collections.abc import Iterator

from exchange.trial.edit import Edit, Effect, Fault, counted, refusal, some
from marketmaker.models import Designation, Incentive, Programme, Requirement


def check(edit: Edit) -> Iterator[Effect]:
    for row in edit.rows_of(Programme):
        old, new = (rulebook.get(Programme, row.code) for rulebook in (edit.before, edit.after))
        if old and new and Designation.objects.filter(programme=row.code).exists():
            for field in ("product", "role"):
                if old.serializable_value(field) != new.serializable_value(field):
                    raise refusal(Fault(field, f"{row.code} has had makers, so this is fixed. Make a new programme"))
    for table, what in ((Requirement, "must quote"), (Incentive, "earn")):
        for terms in edit.rows_of(table):
            code, day = terms.programme_id, max(terms.effective_from, edit.today)
            makers = Designation.objects.filter(programme=code, starts__isnull=False).exclude(ends__lte=day)
            if accounts := sorted(set(makers.values_list("account", flat=True))):
                text = f"what the makers of {code} {what} changes, for {counted(accounts, 'account')}"
                yield Effect(f"{what} {code}", f"{edit.when(day)}: {text}: {some(accounts)}.")
            if table is Requirement and accounts and not edit.after.versions(Requirement, code):
                raise refusal(Fault("programme", f"{code} has makers, and would be left with no requirement"))
