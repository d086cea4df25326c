"""What the kernels are built from. Only compiled code calls these."""
