"""Sends an image with ESPHome's own uploader: ota_uploader.py native|web PORT FILE [PASSWORD [KEY]]."""

import socket
import sys
from pathlib import Path

from esphome import espota2, web_server_ota


def upload(way: str, port: str, file: str, password: str = "", key: str = "") -> None:
    path = Path(file)
    if way == "web":
        sys.exit(web_server_ota.run_ota("127.0.0.1", int(port), None, None, path)[0])
    with socket.create_connection(("127.0.0.1", int(port))) as connection, path.open("rb") as image:
        espota2.perform_ota(connection, password or None, image, path, noise_psk=key or None)


upload(*sys.argv[1:])
