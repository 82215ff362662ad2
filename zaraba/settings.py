"""Django's settings. All that an operator chooses comes from the environment: see docs/operations.md."""

import secrets
from datetime import timedelta
from pathlib import Path

import environ

from exchange.journal.layout import parse_layout
from zaraba.folder import Folder

env = environ.Env()


def _seconds(name: str, default: float) -> float:
    text = env.str(name, "") or str(default)
    if not (text.replace(".", "", 1).isdecimal() and 1 <= float(text) <= 3600):
        raise ValueError(f"{name} must be a number of seconds from 1 to 3600, and is '{text}'")
    return float(text)


PACKAGE = Path(__file__).resolve().parent
ASSETS = PACKAGE if (PACKAGE / "templates").is_dir() else PACKAGE.parent
"""A wheel carries templates/ and static/ inside the package."""

FOLDER = Folder(env.str("ZARABA_DATA", "zaraba-data"))
DEMO = FOLDER.demo_mark.exists()
DEBUG = False
PUBLIC_PAGES = env.bool("ZARABA_PUBLIC_PAGES", True)
SECRET_KEY = env.str("ZARABA_SECRET_KEY", "") or (
    FOLDER.secret_key.read_text() if FOLDER.secret_key.exists() else secrets.token_urlsafe(50)
)
HOSTS = env.list("ZARABA_HOSTS", default=[])
ALLOWED_HOSTS = ["localhost", "127.0.0.1", "[::1]", *HOSTS]
CSRF_TRUSTED_ORIGINS = [f"https://{host}" for host in HOSTS]
if env.bool("ZARABA_TLS", bool(HOSTS)):
    SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https")
    SECURE_SSL_REDIRECT = SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = True
    SECURE_REDIRECT_EXEMPT = [r"^(healthz|readyz|metrics)$"]
    SECURE_HSTS_SECONDS, SECURE_HSTS_INCLUDE_SUBDOMAINS = 180 * 86_400, True
SILENCED_SYSTEM_CHECKS = [
    "security.W021",  # Browsers' preload list is for a domain's owner to join, and is hard to leave.
    "axes.W006",  # Behind a proxy every client has one address, so a lockout goes by username.
]

EMBEDDED_REDIS = not env.str("REDIS_URL", "")
REDIS_URL = env.str("REDIS_URL", "") or f"unix://{FOLDER.socket}"
REDIS_REPLICAS = env.int("ZARABA_REDIS_REPLICAS", 0)
REDIS_UNSAFE = env.bool("ZARABA_REDIS_UNSAFE", False)
PARTITIONS = parse_layout(env.str("ZARABA_PARTITIONS", ""))
UNDERLYINGS = [name.strip().upper() for name in env.list("ZARABA_UNDERLYINGS", default=[])]
STALL_S = env.int("ZARABA_STALL_SECONDS", 30)
RETAIN_DAYS = env.int("ZARABA_RETAIN_DAYS", 0) or None
PING_AFTER_S = _seconds("ZARABA_PING_AFTER_S", 10)
PONG_WITHIN_S = _seconds("ZARABA_PONG_WITHIN_S", 20)
GUARD_LEASE_S = _seconds("ZARABA_GUARD_LEASE_S", 10)
if env.str("DATABASE_URL", ""):
    DATABASES = {"default": env.db_url("DATABASE_URL")}
else:
    DATABASES = {"default": {"ENGINE": "django.db.backends.sqlite3", "NAME": FOLDER.database}}
if DATABASES["default"]["ENGINE"].endswith("sqlite3"):
    # A deferred transaction that goes on to write fails at once if another process wrote meanwhile.
    DATABASES["default"]["OPTIONS"] = {
        "transaction_mode": "IMMEDIATE",
        "timeout": 60,
        "init_command": "PRAGMA journal_mode=WAL; PRAGMA cache_size=-131072",
    }
else:
    DATABASES["default"].setdefault("OPTIONS", {}).setdefault("connect_timeout", 5)
    if env.str("ZARABA_ROLE", "") in ("web", "fix"):
        # Under ASGI each request has a thread, and would have a new connection, of its own.
        DATABASES["default"]["OPTIONS"]["pool"] = {"min_size": 1, "max_size": 16, "timeout": 5}
        DATABASES["default"]["CONN_HEALTH_CHECKS"] = True
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

INSTALLED_APPS = [
    "exchange.site.StaffSiteConfig",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.sessions",
    "django.contrib.messages",
    "django.contrib.staticfiles",
    "axes",
    "django_htmx",
    "django_otp",
    "django_otp.plugins.otp_totp",
    "ninja",
    "simple_history",
    "exchange",
    "clearing",
    "marketmaker",
    "terminal",
]
MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "servestatic.middleware.ServeStaticMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "terminal.language.LanguageMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "simple_history.middleware.HistoryRequestMiddleware",
    "terminal.security.guards.GuardMiddleware",
    "axes.middleware.AxesMiddleware",
]
ROOT_URLCONF = "zaraba.urls"
ASGI_APPLICATION = "zaraba.asgi.application"
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [ASSETS / "templates"],
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
                "terminal.pages.preferences.in_templates",
            ]
        },
    }
]
STATIC_URL = "/static/"
STATICFILES_DIRS = [ASSETS / "static"]
STATICFILES_FINDERS = [
    "django.contrib.staticfiles.finders.FileSystemFinder",
    "django.contrib.staticfiles.finders.AppDirectoriesFinder",
    "zaraba.charting.ChartLibraryFinder",
]
SERVESTATIC_USE_FINDERS = True
SERVESTATIC_MAX_AGE = 0

AUTH_PASSWORD_VALIDATORS = [
    {"NAME": f"django.contrib.auth.password_validation.{name}Validator"}
    for name in ("MinimumLength", "CommonPassword", "NumericPassword")
]
AUTHENTICATION_BACKENDS = ["axes.backends.AxesStandaloneBackend", "django.contrib.auth.backends.ModelBackend"]
AXES_FAILURE_LIMIT, AXES_COOLOFF_TIME = 5, timedelta(minutes=15)
AXES_LOCKOUT_PARAMETERS = ["username"]
AXES_LOCKOUT_CALLABLE = "terminal.security.sign_in.locked_out"
AXES_SENSITIVE_PARAMETERS = ["password", "code", "csrfmiddlewaretoken"]
AXES_RESET_ON_SUCCESS = AXES_DISABLE_ACCESS_LOG = True
AXES_RESET_COOL_OFF_ON_FAILURE_DURING_LOCKOUT = AXES_VERBOSE = False
STAFF_TOTP = env.bool("ZARABA_STAFF_TOTP", False)
OTP_TOTP_ISSUER = "Zaraba"
LOGIN_REDIRECT_URL = "home"
LOGOUT_REDIRECT_URL = "login"
MESSAGE_STORAGE = "django.contrib.messages.storage.session.SessionStorage"
SIMPLE_HISTORY_REVERT_DISABLED = True

TIME_ZONE = "Asia/Tokyo"
USE_TZ = True
LANGUAGE_CODE = "en"
LANGUAGES = [("en", "English"), ("ja", "日本語")]
FORMAT_MODULE_PATH = "zaraba.formats"

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {
        "plain": {"()": "zaraba.logs.PlainFormatter", "fmt": "%(asctime)s %(levelname)s %(name)s: %(message)s"},
        "json": {"()": "zaraba.logs.JsonFormatter"},
    },
    "handlers": {
        "stderr": {
            "class": "logging.StreamHandler",
            "formatter": "json" if env.bool("ZARABA_JSON_LOGS", False) else "plain",
        }
    },
    "root": {"handlers": ["stderr"], "level": env.str("ZARABA_LOG_LEVEL", "WARNING").upper()},
    "loggers": {"django.request": {"level": "ERROR", "filters": ["crashes"]}},
    "filters": {"crashes": {"()": "django.utils.log.CallbackFilter", "callback": lambda record: bool(record.exc_info)}},
}
