
from django.db import migrations, models


class Migration(migrations.Migration):

    dependencies = [
        ('clearing', '0010_fill_ending_terms'),
    ]

    operations = [
        migrations.AddField(
            model_name='finalrule',
            name='home_zone',
            field=models.CharField(blank=True, default='', help_text='Such as America/Chicago. A value is on time until its own day ends there.', max_length=40, verbose_name="home market's time zone"),
        ),
        migrations.AddField(
            model_name='finalrule',
            name='least_constituents',
            field=models.PositiveSmallIntegerField(blank=True, help_text='An SQ from fewer stocks comes with a warning.', null=True, verbose_name='fewest constituents'),
        ),
        migrations.AddField(
            model_name='historicalfinalrule',
            name='home_zone',
            field=models.CharField(blank=True, default='', help_text='Such as America/Chicago. A value is on time until its own day ends there.', max_length=40, verbose_name="home market's time zone"),
        ),
        migrations.AddField(
            model_name='historicalfinalrule',
            name='least_constituents',
            field=models.PositiveSmallIntegerField(blank=True, help_text='An SQ from fewer stocks comes with a warning.', null=True, verbose_name='fewest constituents'),
        ),
    ]
