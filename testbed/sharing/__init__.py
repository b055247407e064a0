"""`share` and `fetch`: the three services put together as a plain tool."""
