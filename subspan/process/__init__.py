"""What makes a service a process of its own: flags, secrets, an address and a clock."""
