"""Decodes DDP datagrams, given in hex, with python-led-ddp. Prints one JSON object for each."""

import json
import sys

from ddp import Packet

for argument in sys.argv[1:]:
    packet = Packet.from_bytes(bytes.fromhex(argument))
    header = packet.header
    fields = {
        "version": header.packet_type.version,
        "push": header.packet_type.push,
        "sequence": header.sequence_number,
        "type": header.pixel_config.data_type.name,
        "size": header.pixel_config.data_size.name,
        "id": int(header.id),
        "offset": header.offset,
        "length": header.length,
        "data": packet.data.hex(),
    }
    print(json.dumps(fields))
