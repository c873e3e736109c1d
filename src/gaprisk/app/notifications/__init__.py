"""Notifications: stored with the event, then sent to the operator's webhooks, mail and chat."""
