"""What every kind of output shares: safe writing, number formats and the figures' style."""
