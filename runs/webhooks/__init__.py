"""Webhooks, signed as the Standard Webhooks specification has it."""
