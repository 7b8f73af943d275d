"""A mock of the plug-in guide's board: a logarithmic detector behind an Arduino.

It prints its port. Its arguments are the command of the emulator's own analyzer plug-in, from
which it learns what its antenna receives.
"""

import json
import math
import os
import pty
import subprocess
import sys
import tty
from typing import Any

MILLIVOLTS_AT_0_DBM = 500
MILLIVOLTS_PER_DB = -24.5
FLOOR_DBM = -65


def main() -> None:
    pipe = subprocess.PIPE
    room = subprocess.Popen(sys.argv[1:], stdin=pipe, stdout=pipe, text=True)

    def ask(**request: object) -> Any:
        assert room.stdin and room.stdout
        print(json.dumps(request), file=room.stdin, flush=True)
        return json.loads(room.stdout.readline())

    board, port = pty.openpty()
    tty.setraw(port)
    ask(op="hello", role="analyzer", protocol=1)
    print(os.ttyname(port), flush=True)
    with open(board, "rb", closefd=False) as requests:
        for request in requests:
            megahertz = float(request.removeprefix(b"READ "))
            ask(op="configure", frequencies_hz=[megahertz * 1e6])
            (level,) = ask(op="read", points=[0])["power_dbm"]
            level = 10 * math.log10(10 ** (level / 10) + 10 ** (FLOOR_DBM / 10))
            os.write(board, b"%.0f\r\n" % (MILLIVOLTS_AT_0_DBM + MILLIVOLTS_PER_DB * level))


if __name__ == "__main__":
    main()
