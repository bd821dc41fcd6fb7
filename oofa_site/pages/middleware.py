"""The Content-Security-Policy of the pages."""

from collections.abc import Callable

from django.conf import settings
from django.http import HttpRequest, HttpResponse
from django.http.response import HttpResponseBase

POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)


def allow_provider(response: HttpResponseBase) -> None:
    """Let a page's forms lead to the OpenID Connect provider, which may redirect to other hosts of its own."""
    if settings.OIDC_ISSUER:
        schemes = "https:" if settings.OIDC_ISSUER.startswith("https:") else "https: http:"
        response["Content-Security-Policy"] = POLICY.replace(
            "form-action 'self'", f"form-action 'self' {schemes}"
        )


class ContentSecurityPolicyMiddleware:
    def __init__(self, get_response: Callable[[HttpRequest], HttpResponse]) -> None:
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponse:
        response = self.get_response(request)
        # The API's browsable schema needs inline scripts and styles.
        if not request.path_info.startswith("/api/"):
            response.setdefault("Content-Security-Policy", POLICY)
        return response
