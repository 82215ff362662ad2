import django.core.validators
import exchange.models.fields
from exchange.migrations._widening import WidenField
from django.db import migrations, models


def recount_overflowed(apps, schema_editor):
    """SQLite rounded a balance that passed 64 bits. Only one whose entries on a side add up to so much can have."""
    entries, balances = apps.get_model("clearing", "Entry").objects, apps.get_model("clearing", "Balance").objects
    received, paid = (exchange.models.fields.sums_by(entries.all(), side, "amount") for side in ("credit", "debit"))
    for account in {*received, *paid}:
        if max(received.get(account, 0), paid.get(account, 0)) * 10_000 > exchange.models.fields.MAX_BIGINT:
            balances.filter(account=account).update(amount=received.get(account, 0) - paid.get(account, 0))


class Migration(migrations.Migration):

    dependencies = [
        ('clearing', '0001_initial'),
    ]

    operations = [
        WidenField(
            model_name='allotment',
            name='amount',
            field=exchange.models.fields.TotalField(),
        ),
        WidenField(
            model_name='balance',
            name='amount',
            field=exchange.models.fields.TotalField(),
        ),
        WidenField(
            model_name='dailyposition',
            name='realised',
            field=exchange.models.fields.TotalField(help_text='Since the position was first opened.'),
        ),
        WidenField(
            model_name='dailyposition',
            name='unrealised',
            field=exchange.models.fields.TotalField(),
        ),
        migrations.AlterField(
            model_name='deliverygrade',
            name='differential',
            field=exchange.models.fields.FigureField(help_text='Added to the delivery price.', validators=[django.core.validators.MinValueValidator(-1000000000), django.core.validators.MaxValueValidator(1000000000)]),
        ),
        WidenField(
            model_name='entry',
            name='amount',
            field=exchange.models.fields.TotalField(),
        ),
        migrations.AlterField(
            model_name='historicaldeliverygrade',
            name='differential',
            field=exchange.models.fields.FigureField(help_text='Added to the delivery price.', validators=[django.core.validators.MinValueValidator(-1000000000), django.core.validators.MaxValueValidator(1000000000)]),
        ),
        WidenField(
            model_name='historicalmargincall',
            name='amount',
            field=exchange.models.fields.TotalField(help_text='What is still to be paid in.'),
        ),
        WidenField(
            model_name='historicalmargincall',
            name='required',
            field=exchange.models.fields.TotalField(verbose_name='margin required'),
        ),
        WidenField(
            model_name='losscutcontract',
            name='cost',
            field=exchange.models.fields.TotalField(help_text='The sum of their entry prices.'),
        ),
        WidenField(
            model_name='losscutcontract',
            name='deposit',
            field=exchange.models.fields.TotalField(help_text='In points.'),
        ),
        WidenField(
            model_name='margincall',
            name='amount',
            field=exchange.models.fields.TotalField(help_text='What is still to be paid in.'),
        ),
        WidenField(
            model_name='margincall',
            name='required',
            field=exchange.models.fields.TotalField(verbose_name='margin required'),
        ),
        WidenField(
            model_name='position',
            name='cost',
            field=exchange.models.fields.TotalField(default=0),
        ),
        WidenField(
            model_name='position',
            name='flow',
            field=exchange.models.fields.TotalField(default=0),
        ),
        WidenField(
            model_name='statement',
            name='cash',
            field=exchange.models.fields.TotalField(),
        ),
        WidenField(
            model_name='statement',
            name='collateral',
            field=exchange.models.fields.TotalField(),
        ),
        WidenField(
            model_name='statement',
            name='required',
            field=exchange.models.fields.TotalField(verbose_name='margin required'),
        ),
        migrations.CreateModel(
            name='Setback',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('job', models.CharField(choices=[('settlement', 'settlement'), ('correction', 'price correction'), ('final_price', 'final price'), ('expiry', 'final settlement'), ('delivery', 'payment')], max_length=16)),
                ('subject', models.CharField(help_text='A product, a contract or a delivery.', max_length=64)),
                ('trading_day', models.DateField()),
                ('error', models.TextField()),
                ('inputs', models.JSONField(default=dict, help_text='For a settlement: references and positions as the day ended.')),
            ],
            options={
                'ordering': ['trading_day', 'id'],
                'constraints': [models.UniqueConstraint(fields=('job', 'subject', 'trading_day'), name='one_setback_each')],
            },
        ),
        migrations.RunPython(recount_overflowed, migrations.RunPython.noop),
    ]
