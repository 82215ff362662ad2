import exchange.models.fields
from django.db import migrations

from exchange.migrations._widening import WidenField


class Migration(migrations.Migration):

    dependencies = [
        ('marketmaker', '0001_initial'),
    ]

    operations = [
        WidenField(
            model_name='statementline',
            name='amount',
            field=exchange.models.fields.TotalField(),
        ),
    ]
