"""Django's settings. docs/deployment.md lists the environment variables behind them."""

from datetime import timedelta

from oofa_site import environment

DATA_DIR = environment.data_dir()
SECRET_KEY = environment.secret_key(DATA_DIR)
DATABASES = {"default": environment.database(DATA_DIR)}
REDIS_URL = environment.redis_url()
WEBHOOK_ALLOWED_HOSTS, WEBHOOK_ALLOWED_NETWORKS = environment.webhook_targets()
RATE_LIMIT = environment.rate_limit()
TIME_ZONE = environment.time_zone()

DEBUG = False
USE_I18N = False
ROOT_URLCONF = "oofa_site.urls"
WSGI_APPLICATION = "oofa_site.wsgi.application"
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"
DATA_UPLOAD_MAX_MEMORY_SIZE = 2 * 1024 * 1024

INSTALLED_APPS = [
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.messages",
    "django.contrib.sessions",
    "django.contrib.staticfiles",
    "axes",
    "drf_spectacular",
    "drf_spectacular_sidecar",
    "accounts",
    "designs",
    "runs",
    "oofa_site",
    "oofa_site.pages",
]

MIDDLEWARE = [
    "oofa_site.logs.RequestLogMiddleware",
    "oofa_site.turns.TurnMiddleware",
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "oofa_site.pages.middleware.ContentSecurityPolicyMiddleware",
    "oofa_site.errors.DatabaseAwayMiddleware",
    "axes.middleware.AxesMiddleware",
]

# Pages

TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
            ],
            "builtins": ["oofa_site.pages.templatetags.oofa"],
        },
    }
]
STATIC_URL = "/static/"
# Served straight from the installed packages, so there is no collectstatic step.
WHITENOISE_USE_FINDERS = True
# A batch of 384 runs has some fields for each of 20 variables and 8 other responses.
DATA_UPLOAD_MAX_NUMBER_FIELDS = 40_000

# Signing in

AUTH_USER_MODEL = "accounts.User"
LOGIN_URL = LOGOUT_REDIRECT_URL = "pages:sign_in"
LOGIN_REDIRECT_URL = "pages:home"
AUTHENTICATION_BACKENDS = ["axes.backends.AxesStandaloneBackend", "django.contrib.auth.backends.ModelBackend"]
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": f"django.contrib.auth.password_validation.{name}Validator"}
    for name in ("UserAttributeSimilarity", "MinimumLength", "CommonPassword", "NumericPassword")
]
AXES_CLIENT_IP_CALLABLE = "oofa_site.pages.views.accounts.client_address"
AXES_FAILURE_LIMIT = 5
AXES_COOLOFF_TIME = timedelta(minutes=15)
# Lock the pair of name and address, so that one person's typos lock out neither the whole lab nor a colleague.
AXES_LOCKOUT_PARAMETERS = [["username", "ip_address"]]
AXES_LOCKOUT_TEMPLATE = "pages/locked_out.html"
AXES_RESET_COOL_OFF_ON_FAILURE_DURING_LOCKOUT = False
AXES_RESET_ON_SUCCESS = True
AXES_VERBOSE = False

# Signing in through a provider. allauth speaks the protocol, and `accounts.identities` keeps the accounts.

OIDC_ISSUER = ""
if _provider := environment.provider():
    OIDC_ISSUER, _client_id, _client_secret = _provider
    INSTALLED_APPS += [
        "allauth",
        "allauth.account",
        "allauth.socialaccount",
        "allauth.socialaccount.providers.openid_connect",
    ]
    MIDDLEWARE += ["allauth.account.middleware.AccountMiddleware"]
    SOCIALACCOUNT_ADAPTER = "oofa_site.pages.provider_adapter.ProviderAdapter"
    _app = {
        "provider_id": "sso",
        "client_id": _client_id,
        "secret": _client_secret,
        "settings": {"server_url": OIDC_ISSUER, "oauth_pkce_enabled": True},
    }
    SOCIALACCOUNT_PROVIDERS = {"openid_connect": {"APPS": [_app]}}

# Mail

_mail = environment.mail()
globals().update(_mail)
SENDS_MAIL = bool(_mail)
EMAIL_TIMEOUT = 10
PASSWORD_RESET_TIMEOUT = 3 * 24 * 3600  # for every secret link

# Hosts, and TLS at a proxy

_public = environment.public_url()
_tls = bool(_public and _public.scheme == "https")
NAMED_HOSTS = [*environment.items("OOFA_ALLOWED_HOSTS"), *([_public.hostname] if _public else [])]
ALLOWED_HOSTS = ["localhost", "127.0.0.1", "[::1]", *NAMED_HOSTS]
PUBLIC_URL = f"{_public.scheme}://{_public.netloc}" if _public else ""
CSRF_TRUSTED_ORIGINS = [PUBLIC_URL] if _public else []
TRUSTED_PROXY = environment.trusted_proxy(_tls)
SECURE_SSL_REDIRECT = SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = _tls
SECURE_SSL_HOST = _public.netloc if _public else None
SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = _tls
SECURE_HSTS_SECONDS = 365 * 24 * 3600 if _tls else 0
SECURE_REDIRECT_EXEMPT = [r"^healthz$", r"^readyz$"]

# The API

REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": ["oofa_site.api.authentication.BearerAuthentication"],
    "DEFAULT_PERMISSION_CLASSES": ["rest_framework.permissions.IsAuthenticated"],
    "DEFAULT_THROTTLE_CLASSES": ["oofa_site.api.throttling.RequestsPerMinute"],
    "DEFAULT_PARSER_CLASSES": ["oofa_site.api.parsers.CheckedJSONParser"],
    "DEFAULT_RENDERER_CLASSES": ["rest_framework.renderers.JSONRenderer"],
    "DEFAULT_CONTENT_NEGOTIATION_CLASS": "oofa_site.api.parsers.AlwaysJSON",
    "DEFAULT_METADATA_CLASS": None,
    "DEFAULT_SCHEMA_CLASS": "oofa_site.api.schema.Schema",
    "EXCEPTION_HANDLER": "oofa_site.api.problems.handle_exception",
}
SPECTACULAR_SETTINGS = {
    "TITLE": "OofA Planner",
    "DESCRIPTION": "Create an experiment, ask for the next order, log its response, and repeat.",
    "VERSION": "1",
    "OAS_VERSION": "3.1.0",
    "SCHEMA_PATH_PREFIX": "/api/v1",
    "COMPONENT_SPLIT_PATCH": False,
    "POSTPROCESSING_HOOKS": [],
    "SERVE_INCLUDE_SCHEMA": False,
    "SERVE_AUTHENTICATION": [],
    "SWAGGER_UI_DIST": "SIDECAR",
    "SWAGGER_UI_FAVICON_HREF": "SIDECAR",
    "SWAGGER_UI_SETTINGS": {"deepLinking": True, "validatorUrl": None},
}

# Celery. A message only wakes a worker, so none is acknowledged late, retried or given a result.

CELERY_BROKER_URL = REDIS_URL or "memory://"
CELERY_BROKER_CONNECTION_MAX_RETRIES = None
CELERY_BROKER_CONNECTION_RETRY_ON_STARTUP = True
CELERY_BROKER_TRANSPORT_OPTIONS = {
    "socket_timeout": 3,
    "socket_connect_timeout": 1,
    "global_keyprefix": "oofa:",
}
CELERY_TASK_IGNORE_RESULT = True
CELERY_WORKER_ENABLE_REMOTE_CONTROL = False
CELERY_WORKER_HIJACK_ROOT_LOGGER = False
CELERY_WORKER_REDIRECT_STDOUTS = False
# With any limit, the threads pool stalls for seconds on acknowledgements (celery/celery#6941).
CELERY_WORKER_PREFETCH_MULTIPLIER = 0
# Celery would otherwise reconnect to the database for every task.
CELERY_DB_REUSE_MAX = 10**9

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "filters": {"request_id": {"()": "oofa_site.logs.RequestIdFilter"}},
    "formatters": {"line": {"format": "%(asctime)s %(levelname)s [%(request_id)s] %(name)s: %(message)s"}},
    "handlers": {
        "stderr": {"class": "logging.StreamHandler", "formatter": "line", "filters": ["request_id"]}
    },
    "root": {"handlers": ["stderr"], "level": environment.log_level()},
    "loggers": {
        "django": {"handlers": []},
        # The request line covers refusals, and axes would log a password typed into the name field.
        "django.request": {"level": "ERROR"},
        "axes": {"level": "ERROR"},
        "celery.app.trace": {"level": "WARNING"},
        "waitress.queue": {"level": "ERROR"},
    },
}
