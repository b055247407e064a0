"""The mounted folder belongs to a user whom the image cannot know, so the observer becomes them."""

import os
from pathlib import Path

from subspan.errors import InputError
from testbed.results.folder import fresh_folder

IMAGE_USER = 10001


def claim_as_owner(runs: Path) -> Path:
    """Make a run's folder in `runs`. A container's root gives up being root, for good.

    It becomes the owner of `runs`, or the image's user if that is root too.
    """
    out = fresh_folder(runs)
    try:
        if not os.environ.get("SUBSPAN_DROP_ROOT") or os.getuid():
            out.mkdir(parents=True)
        elif (status := runs.stat()).st_uid:
            _become(status.st_uid, status.st_gid or IMAGE_USER)
            out.mkdir()
        else:
            out.mkdir()
            os.chown(out, IMAGE_USER, IMAGE_USER)
            _become(IMAGE_USER, IMAGE_USER)
    except OSError as error:
        raise InputError(f"cannot write in {runs}: {error.strerror}") from None
    return out


def _become(user: int, group: int) -> None:
    os.setgroups([])
    os.setgid(group)
    os.setuid(user)
