"""The routes for webhooks and their deliveries."""

from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.access import choose_project, projects_led_by, require
from accounts.models import Role
from oofa_site.api.base import View, each
from oofa_site.api.schema import page_of, route
from oofa_site.api.serializers import integration as shapes
from oofa_site.inputs.fields import Input, PageQuery
from runs.models import Delivery, Webhook
from runs.queries import project_ids
from runs.services.webhooks import create_webhook, delete_webhook, resend, update_webhook


class WebhookView(View):
    """A route that only PIs may use, even to read, since a receiver's URL may be a secret."""

    def webhooks(self) -> QuerySet[Webhook]:
        return Webhook.objects.filter(project__in=project_ids(self.user), deleted_at=None).select_related(
            "project"
        )

    def webhook(self, id: int) -> Webhook:
        webhook = get_object_or_404(self.webhooks(), pk=id)
        require(self.user, webhook.project_id, Role.PI)
        return webhook

    def deliveries(self, id: int) -> QuerySet[Delivery]:
        return Delivery.objects.filter(webhook=self.webhook(id)).select_related("event")


class Webhooks(WebhookView):
    @route("list_webhooks", {200: page_of(shapes.WebhookSerializer)}, query=PageQuery)
    def get(self, request: Request) -> Response:
        """Those of the projects that you lead."""
        led = self.webhooks().filter(project__in=projects_led_by(self.user))
        return self.page(led, self.query(PageQuery), each(shapes.WebhookSerializer))

    @route(
        "create_webhook",
        {201: shapes.NewWebhookSerializer},
        body=shapes.WebhookInput,
        example={"url": "http://127.0.0.1:9000/oofa"},
    )
    def post(self, request: Request) -> Response:
        fields = self.body(shapes.WebhookInput)
        webhook = create_webhook(
            self.user, choose_project(self.user, fields.pop("project", None) or None), **fields
        )
        return Response(shapes.NewWebhookSerializer(webhook).data, 201)


class OneWebhook(WebhookView):
    @route("get_webhook", {200: shapes.WebhookSerializer})
    def get(self, request: Request, id: int) -> Response:
        return Response(shapes.WebhookSerializer(self.webhook(id)).data)

    @route(
        "update_webhook",
        {200: shapes.WebhookSerializer},
        body=shapes.WebhookChangesInput,
        example={"active": False},
    )
    def patch(self, request: Request, id: int) -> Response:
        webhook = update_webhook(self.user, self.webhook(id), **self.body(shapes.WebhookChangesInput))
        return Response(shapes.WebhookSerializer(webhook).data)

    @route("delete_webhook", {204: None})
    def delete(self, request: Request, id: int) -> Response:
        delete_webhook(self.user, self.webhook(id))
        return Response(status=204)


class Deliveries(WebhookView):
    @route("list_deliveries", {200: page_of(shapes.DeliverySerializer)}, query=shapes.DeliveryQuery)
    def get(self, request: Request, id: int) -> Response:
        """Newest first."""
        deliveries, query = self.deliveries(id), self.query(shapes.DeliveryQuery)
        if "status" in query:
            deliveries = deliveries.filter(status=query["status"])
        return self.page(deliveries, query, each(shapes.DeliverySerializer), newest_first=True)


class Resend(WebhookView):
    @route("resend_delivery", {200: shapes.DeliverySerializer})
    def post(self, request: Request, id: int, delivery_id: int) -> Response:
        """Sends it again, with the same `webhook-id` and a fresh round of retries."""
        delivery = get_object_or_404(self.deliveries(id), pk=delivery_id)
        self.body(Input)
        return Response(shapes.DeliverySerializer(resend(self.user, delivery)).data)
