"""A scenario, checked against every service and resolved, before anything starts."""
