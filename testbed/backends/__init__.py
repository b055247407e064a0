"""Where a run's services live: in memory, in processes, or in containers."""
