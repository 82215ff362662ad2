import exchange.models.fields
from exchange.migrations._widening import WidenField
from django.db import migrations


class Migration(migrations.Migration):

    dependencies = [
        ('exchange', '0003_marks'),
    ]

    operations = [
        WidenField(
            model_name='sessionstatistics',
            name='points',
            field=exchange.models.fields.TotalField(default=0, help_text='The sum of price times quantity. Times the multiplier, it is the value.'),
        ),
    ]
