"""netCDF4 is not thread-safe, and takes Python down with it, so this runs in its own process."""

import subprocess
import sys

PROGRAM = """
import sys
from concurrent.futures import ThreadPoolExecutor

def first_move(_):
    from airpath import Controller
    return tuple(Controller.open(sys.argv[1]).step([1, 0], [5]).u)

sys.setswitchinterval(1e-5)
with ThreadPoolExecutor(4) as pool:
    moves = list(pool.map(first_move, range(40)))
assert set(moves) == {first_move(0)}
"""


def test_controllers_open_from_several_threads_at_once(path):
    done = subprocess.run([sys.executable, "-c", PROGRAM, path], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
