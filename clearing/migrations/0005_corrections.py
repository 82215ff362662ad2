import json
import re

import django.db.models.deletion
import exchange.models.fields
from django.db import migrations, models


def note_offsets(apps, schema_editor):
    """What each booked statement did is the last field of its command."""
    cursors = apps.get_model("exchange", "Cursor").objects.filter(reader="clearing")
    statements = apps.get_model("clearing", "PositionStatement").objects.select_related("outbox")
    for partition, reached in cursors.values_list("partition", "sequence"):
        for each in statements.filter(outbox__partition=partition, outbox__sequence__lte=reached, outbox__refusal=""):
            statements.filter(pk=each.pk).update(offset=json.loads(each.outbox.payload)[6])


def note_payments(apps, schema_editor):
    """An entry names its loss-cut contract, whose closing order is the next with that client order id and a mark."""
    orders = apps.get_model("exchange", "Order").objects
    for entry in apps.get_model("clearing", "Entry").objects.filter(kind="loss_cut_excess"):
        opening = orders.get(pk=re.match(r"Loss-cut contract (\d+)", entry.working)[1])
        closing = orders.filter(
            account=opening.account_id, client_order_id=f"{opening.client_order_id}!cut", id__gt=opening.pk
        ).earliest("id")
        apps.get_model("clearing", "StopLossPayment").objects.create(
            id=closing.pk,
            loss_cut=opening.pk,
            account_id=entry.credit,
            broker_id=entry.debit,
            contract_id=entry.contract_id,
            lots=closing.quantity,
            amount=entry.amount,
        )


class Migration(migrations.Migration):

    dependencies = [
        ('clearing', '0004_defaults_and_liquidation'),
        ('exchange', '0005_order_causes'),
    ]

    operations = [
        migrations.AddField(
            model_name='booking',
            name='place',
            field=models.BigIntegerField(help_text='For a trade taken over: the booking in whose turn it counts.', null=True),
        ),
        migrations.AddField(
            model_name='booking',
            name='void',
            field=models.BooleanField(db_default=False, default=False, help_text='Undone, or what undoes another. Positions count without it.'),
        ),
        migrations.AddField(
            model_name='positionstatement',
            name='offset',
            field=models.BigIntegerField(editable=False, help_text='Once booked: the lots closed on both sides or, if negative, opened.', null=True),
        ),
        migrations.CreateModel(
            name='StopLossPayment',
            fields=[
                ('id', models.BigIntegerField(primary_key=True, serialize=False, verbose_name='closing order')),
                ('loss_cut', models.BigIntegerField(verbose_name='loss-cut contract')),
                ('lots', models.BigIntegerField()),
                ('amount', exchange.models.fields.TotalField()),
                ('returned', exchange.models.fields.TotalField(default=0, help_text='For lots whose trades have been undone.')),
                ('account', models.ForeignKey(db_constraint=False, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', to='exchange.account')),
                ('broker', models.ForeignKey(db_constraint=False, db_index=False, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', to='exchange.account')),
                ('contract', models.ForeignKey(db_constraint=False, db_index=False, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', to='exchange.contract')),
            ],
        ),
        migrations.RunPython(note_offsets, migrations.RunPython.noop),
        migrations.RunPython(note_payments, migrations.RunPython.noop),
    ]
