"""Users' own code: how it registers, how it is loaded, and how its errors are told.

The classes to extend belong to the services. `testbed.plugins` gathers them for a plug-in's author.
"""
