from django.conf import settings
from django.db import connection

from exchange.rulebook.shipped import load_shipped
from zaraba.runtime.database import migrate


def fresh_database():
    connection.close()
    for path in settings.FOLDER.path.glob("venue.sqlite3*"):
        path.unlink()
    migrate()
    load_shipped()
