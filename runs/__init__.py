"""What happens: runs, measurements, events, the planning job, files and webhooks."""
