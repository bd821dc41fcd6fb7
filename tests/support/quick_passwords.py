"""The product's settings for the servers of tests, where hashing each password would take most of a second."""

from django.contrib.auth.hashers import PBKDF2PasswordHasher

from oofa_site.settings import *  # noqa: F403


class QuickHasher(PBKDF2PasswordHasher):
    iterations = 1000


PASSWORD_HASHERS = [f"{__name__}.QuickHasher"]
