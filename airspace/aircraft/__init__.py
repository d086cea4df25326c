"""What aircraft can do, how they err, and their TCAS."""
