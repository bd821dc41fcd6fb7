from django.urls import include, path

from oofa_site import errors, health
from oofa_site.pages.views.provider import ProviderCallback

handler400 = errors.bad_request
handler500 = errors.server_error

urlpatterns = [
    path("healthz", health.liveness, name="healthz"),
    path("readyz", health.readiness, name="readyz"),
    path("api/v1/", include("oofa_site.api.urls")),
    # allauth looks this route up by its name, outside any namespace.
    path(
        "accounts/oidc/<slug:provider_id>/login/callback/",
        ProviderCallback.as_view(),
        name="openid_connect_callback",
    ),
    path("", include("oofa_site.pages.urls")),
]
