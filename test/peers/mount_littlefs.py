"""Mounts IMAGE with the real littlefs, fills its free space, and prints the MD5 of each file that was on it."""

import contextlib
import hashlib
import json
import sys
from pathlib import Path

from littlefs import LittleFS, LittleFSError

image = bytearray(Path(sys.argv[1]).read_bytes())
block_size = int(sys.argv[2])
# name_max is the ESP8266 core's.
volume = LittleFS(block_size=block_size, block_count=len(image) // block_size, name_max=32, mount=False)
volume.context.buffer = image
volume.mount()
paths = [f"{folder.rstrip('/')}/{name}" for folder, _, names in volume.walk("/") for name in names]

# A block that the image uses without saying so is overwritten here.
with volume.open("/first-write", "wb") as file:
    file.write(b"it can be written to")
with contextlib.suppress(LittleFSError), volume.open("/filler", "wb") as file:
    file.write(bytes(len(image)))

print(json.dumps({path: hashlib.md5(volume.open(path, "rb").read()).hexdigest() for path in paths}))
