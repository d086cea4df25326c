"""What a run found, judged from its trajectories alone, and how that is stored."""
