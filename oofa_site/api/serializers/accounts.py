"""Projects, members and tokens."""

from rest_framework import serializers

from accounts.models import Role
from oofa_site.inputs import fields


class ProjectSerializer(serializers.Serializer):
    slug = serializers.CharField()
    name = serializers.CharField()
    role = serializers.ChoiceField(Role.values, help_text="The caller's.")


class ProjectInput(fields.Input):
    slug = fields.Text(50, help_text="Letters, digits, hyphens and underscores.")
    name = fields.OptionalText(200)


class MemberSerializer(serializers.Serializer):
    username = serializers.CharField(source="user.username")
    role = serializers.ChoiceField(Role.values)
    service = serializers.BooleanField(source="user.is_service")
    active = serializers.BooleanField(source="user.is_active")


class NewMemberSerializer(MemberSerializer):
    password = serializers.CharField(
        allow_null=True, help_text="A new person's first password. Shown only once."
    )


class MemberInput(fields.Input):
    username = fields.Text(150)
    role = fields.Choice(Role.values)
    service = fields.Flag(default=False, help_text="Make a service account: it has tokens but no password.")


class TokenSerializer(serializers.Serializer):
    id = fields.Id()
    name = serializers.CharField()
    user = serializers.CharField()
    prefix = serializers.CharField()
    created_at = fields.Time()
    expires_at = fields.Time(allow_null=True)
    last_used_at = fields.Time(allow_null=True)


class NewTokenSerializer(TokenSerializer):
    token = serializers.CharField(allow_null=True, help_text="Shown only once: null in an idempotent replay.")


class TokenInput(fields.Input):
    name = fields.Text(100)
    expires_at = fields.Time(required=False, allow_null=True)
    user = fields.OptionalText(
        150, help_text="A service account of a project that you lead. Default: yourself."
    )
