"""Who may: users, projects, roles and tokens."""
