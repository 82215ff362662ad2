from django.db import migrations, models


class Migration(migrations.Migration):

    dependencies = [
        ('clearing', '0011_final_rule_checks'),
        ('exchange', '0009_option_values'),
    ]

    operations = [
        migrations.AddIndex(
            model_name='dailyposition',
            index=models.Index(fields=['account', 'contract', 'trading_day'], name='clearing_da_account_2f0f94_idx'),
        ),
        migrations.AddIndex(
            model_name='entry',
            index=models.Index(condition=models.Q(('kind', 'final_corrected'), ('kind', 'true_up'), _connector='OR'), fields=['kind'], name='final_corrections'),
        ),
    ]
