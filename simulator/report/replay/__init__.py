"""What the replay on a run's page is made from. ../scripts/ shows it."""
