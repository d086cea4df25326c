"""What each of BlueSky's commands does."""
