"""Pages and charts: a report for each run, and the same view while it runs."""
