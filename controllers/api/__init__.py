"""What a controller is given and what it answers. `controllers` exports the public names."""
