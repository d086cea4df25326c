"""From a flight's plan and its clearances to the trajectory that it flies."""
