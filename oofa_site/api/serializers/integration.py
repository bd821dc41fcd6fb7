"""Events, webhooks and their deliveries."""

from rest_framework import serializers

from oofa_site.inputs import fields
from runs.models import Delivery, EventType


class EventSerializer(serializers.Serializer):
    """The shape of `Event.describe`."""

    id = fields.Id()
    type = serializers.ChoiceField(EventType.values)
    project = serializers.CharField()
    experiment = fields.Id(allow_null=True)
    experiment_external_id = serializers.CharField(allow_null=True)
    run = fields.Id(allow_null=True)
    run_number = serializers.IntegerField(allow_null=True)
    actor = serializers.CharField(allow_null=True, help_text="Null for the planner and for commands.")
    before = serializers.DictField(allow_null=True)
    after = serializers.DictField(allow_null=True)
    reason = serializers.CharField()
    created_at = fields.Time()


class FeedSerializer(serializers.Serializer):
    next = serializers.CharField(allow_null=True, help_text="Null once you have caught up.")
    cursor = serializers.CharField(help_text="Keep it, and pass it as `after` next time.")
    results = EventSerializer(many=True)


class EventQuery(fields.PageQuery):
    type = fields.Choice(EventType.values, required=False)


class FeedQuery(EventQuery):
    project = fields.Text(50, required=False)


class WebhookSerializer(serializers.Serializer):
    id = fields.Id()
    project = serializers.CharField(source="project.slug")
    url = serializers.CharField()
    events = serializers.ListField(child=serializers.ChoiceField(EventType.values))
    active = serializers.BooleanField()
    created_at = fields.Time()


class NewWebhookSerializer(WebhookSerializer):
    secret = serializers.CharField(
        allow_null=True, help_text="For checking signatures. Shown only once: null in an idempotent replay."
    )


class WebhookChangesInput(fields.Input):
    url = fields.Text(2000, required=False)
    events = fields.Items(
        child=fields.Choice(EventType.values),
        required=False,
        min_length=1,
        max_length=50,
        help_text="Default: run.proposed, response.recorded, response.corrected and experiment.finished.",
    )
    active = fields.Flag(required=False)


class WebhookInput(WebhookChangesInput):
    url = fields.Text(2000)
    project = fields.OptionalText(50)


class DeliverySerializer(serializers.Serializer):
    id = fields.Id()
    message_id = serializers.CharField(help_text="The `webhook-id` header.")
    event = fields.Id(source="event_id")
    event_type = serializers.ChoiceField(EventType.values, source="event.type")
    status = serializers.ChoiceField(Delivery.Status.values)
    attempts = serializers.IntegerField()
    last_attempt_at = fields.Time(allow_null=True)
    next_attempt_at = fields.Time(allow_null=True)
    response_status = serializers.IntegerField(allow_null=True)
    error = serializers.CharField()


class DeliveryQuery(fields.PageQuery):
    status = fields.Choice(Delivery.Status.values, required=False)
