"""Runs esp32-mock-bootloader as CHIP on a pseudo-terminal, whose path is its first line.

Each line on stdin, `load FILE` or `dump FILE`, moves the whole flash and is echoed when that is done.
"""

import math
import sys
import threading
from pathlib import Path

from esp32_mock_bootloader import server

# The mock drops its stub 3 s after a write, even in the middle of the next command.
server._FLASH_END_IDLE_SEC = math.inf
# It gives up on a read when an acknowledgement takes 50 ms, as one does on a busy machine.
server._CLIENT_RECV_TIMEOUT = 2

flash = server.get_flash_image().data
threading.Thread(target=server.run_pty_server, args=(None, None, sys.argv[1]), daemon=True).start()
for line in sys.stdin:
    verb, path = line.strip().split(" ", 1)
    if verb == "dump":
        Path(path).write_bytes(flash)
    else:
        content = Path(path).read_bytes()
        flash[: len(content)] = content
    print(line.strip(), flush=True)
