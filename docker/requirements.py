"""Prints what it takes to build and run Subspan, so that an image can cache that as a layer."""

import sys
import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text())
needs = {"build": project["build-system"]["requires"], "run": project["project"]["dependencies"]}
print(*(line for purpose in sys.argv[1:] for line in needs[purpose]), sep="\n")
