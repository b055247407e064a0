"""The services on their own, with no launcher and no common clock."""
