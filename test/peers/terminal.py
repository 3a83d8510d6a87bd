"""Runs a command on a pseudo-terminal of 80 by 24, and relays stdin and stdout."""

import os
import pty
import sys

command = ["sh", "-c", 'stty cols 80 rows 24; exec "$@"', "sh", *sys.argv[1:]]
code = os.waitstatus_to_exitcode(pty.spawn(command))
sys.exit(code if code >= 0 else 128 - code)
