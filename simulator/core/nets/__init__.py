"""The safety nets, which act between replans."""
