"""Mail. `outbox` and `notices` store what is to be told, `messages` words it, and `delivery` sends it."""
