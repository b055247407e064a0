import sys

from subspan import compiled

if not compiled.in_use():
    print(compiled.NOT_IN_USE, file=sys.stderr)
