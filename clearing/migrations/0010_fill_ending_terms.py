"""Each contract takes the rows in force on its last trading day, by which it was to end."""

from django.db import migrations

TABLES = {"final": "FinalRule", "delivery": "DeliveryTerms", "grade": "StandardGrade"}


def fill(apps, schema_editor):
    rules = apps.get_model("exchange", "ExpiryRule").objects.all()
    steps = {rule.code: [rule.steps, rule.december_steps] for rule in rules}
    rows = {
        name: list(apps.get_model("clearing", table).objects.order_by("effective_from"))
        for name, table in TABLES.items()
    }
    EndingTerms, found = apps.get_model("clearing", "EndingTerms"), []
    contracts = apps.get_model("exchange", "Contract").objects.exclude(last_trading_day=None)
    for symbol, product, last_day in contracts.values_list("symbol", "product", "last_trading_day"):
        if symbol.count("-") != 1:
            continue
        terms = {"steps": {}}
        for name in TABLES:
            own = [row for row in rows[name] if row.product_id == product]
            in_force = [row for row in own if row.effective_from <= last_day]
            for row in in_force[-1:] or (own[:1] if name == "final" else []):
                values = ((field.attname, getattr(row, field.attname)) for field in row._meta.fields)
                terms[name] = {key: str(value) for key, value in values if value is not None}
                days = map(terms[name].get, ("value_day_id", "first_day_id", "last_day_id"))
                terms["steps"] |= {code: steps[code] for code in days if code in steps}
        found.append(EndingTerms(symbol=symbol, terms=terms))
    EndingTerms.objects.bulk_create(found, batch_size=400)


class Migration(migrations.Migration):
    dependencies = [("clearing", "0009_ending_terms"), ("exchange", "0007_listed_terms")]

    operations = [migrations.RunPython(fill, migrations.RunPython.noop)]
