"""What BlueSky's commands make each aircraft do."""
