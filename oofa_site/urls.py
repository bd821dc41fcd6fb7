from django.urls import include, path

from oofa_site import errors, health

handler400 = errors.bad_request
handler500 = errors.server_error

urlpatterns = [
    path("healthz", health.liveness, name="healthz"),
    path("readyz", health.readiness, name="readyz"),
    path("api/v1/", include("oofa_site.api.urls")),
    path("", include("oofa_site.pages.urls")),
]
