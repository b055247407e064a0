"""The build puts the compiled modules here; see `subspan/compiled.py`."""
