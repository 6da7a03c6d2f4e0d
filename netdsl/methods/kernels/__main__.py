"""The child process that compiles one family. Of several, one compiles and the others then find the cache filled."""

import sys

from locket import lock_file

from netdsl.methods.kernels.background import compile_here
from netdsl.methods.kernels.folders import COMPLETE, folder_of, is_complete, remove_stale


def fill_cache(family: str) -> None:
    if (folder := folder_of(family)) is None:
        sys.exit("no folder for the cache is writable")
    with lock_file(str(folder.parent / f"{family}.lock")):
        if not is_complete(family):
            remove_stale(family, folder)
            folder.mkdir(exist_ok=True)
            compile_here(family)
            (folder / COMPLETE).touch()


if __name__ == "__main__":
    fill_cache(sys.argv[1])
