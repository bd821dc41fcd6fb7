"""Signing in, accounts, projects and their members."""

from django.contrib.auth.views import LogoutView
from django.urls import path

from oofa_site.pages.views import accounts, invitations, mail, projects, provider

urlpatterns = [
    path("sign-in/", accounts.SignIn.as_view(), name="sign_in"),
    path("sign-out/", LogoutView.as_view(), name="sign_out"),
    path("password/", accounts.Password.as_view(), name="password"),
    path("tokens/", accounts.Tokens.as_view(), name="tokens"),
    path("tokens/<int:id>/revoke/", accounts.RevokeToken.as_view(), name="revoke_token"),
    path("projects/", projects.Projects.as_view(), name="projects"),
    path("projects/new/", projects.NewProject.as_view(), name="new_project"),
    path("projects/<slug:slug>/members/", projects.Members.as_view(), name="members"),
    path(
        "projects/<slug:slug>/members/<int:id>/remove/", projects.RemoveMember.as_view(), name="remove_member"
    ),
    path(
        "projects/<slug:slug>/members/<int:id>/password/", projects.NewPassword.as_view(), name="new_password"
    ),
    path("projects/<slug:slug>/invitations/", invitations.Invite.as_view(), name="invite"),
    path(
        "projects/<slug:slug>/invitations/<int:id>/withdraw/",
        invitations.WithdrawInvitation.as_view(),
        name="withdraw_invitation",
    ),
    path("join/<int:id>/<str:token>/", invitations.Join.as_view(), name="join"),
    path("mail/", mail.MailSettings.as_view(), name="mail"),
    path("mail/address/", mail.ChangeAddress.as_view(), name="change_address"),
    path("mail/address/<str:token>/", mail.ConfirmAddress.as_view(), name="confirm_address"),
    path("password/forgotten/", mail.ForgottenPassword.as_view(), name="forgotten_password"),
    path("password/reset/<str:uidb64>/<str:token>/", mail.ResetPassword.as_view(), name="reset_password"),
    path("sign-in/provider/", provider.SignInWithProvider.as_view(), name="sign_in_with_provider"),
    path("provider/connect/", provider.ConnectProvider.as_view(), name="connect_provider"),
    path("provider/disconnect/", provider.DisconnectProvider.as_view(), name="disconnect_provider"),
]
