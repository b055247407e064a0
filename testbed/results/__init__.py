"""What a run leaves: its timeline, its scored result and its folder."""
