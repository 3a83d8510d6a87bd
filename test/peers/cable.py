"""A serial cable: a pseudo-terminal, named on stderr, whose far end is this process's stdin and stdout."""

import os
import sys
import threading
import tty


def pump(source: int, sink: int) -> None:
    with open(sink, "wb", closefd=False) as output:
        while chunk := os.read(source, 65536):
            output.write(chunk)
            output.flush()


far_end, port = os.openpty()
tty.setraw(port)
print(os.ttyname(port), file=sys.stderr, flush=True)
threading.Thread(target=pump, args=(far_end, 1), daemon=True).start()
pump(0, far_end)
