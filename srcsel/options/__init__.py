"""Every option, once, and what the front makes of them."""
