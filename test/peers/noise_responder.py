"""Puts Noise, from PyPI's noiseprotocol, in front of a node that speaks the native API in plain text.

Arguments: the key in base64, and the node's port. It prints its own port, then the first byte of each connection.
"""

import asyncio
import base64
import contextlib
import struct
import sys

from cryptography.exceptions import InvalidTag
from noise.connection import NoiseConnection

KEY = base64.b64decode(sys.argv[1])
NODE_PORT = int(sys.argv[2])


def frame(body: bytes) -> bytes:
    return struct.pack(">BH", 1, len(body)) + body


def varint(value: int) -> bytes:
    return bytes([value]) if value < 0x80 else bytes([value & 0x7F | 0x80]) + varint(value >> 7)


async def read_varint(reader: asyncio.StreamReader) -> int:
    byte = (await reader.readexactly(1))[0]
    return byte if byte < 0x80 else byte & 0x7F | await read_varint(reader) << 7


async def read_frame(reader: asyncio.StreamReader) -> bytes:
    _, length = struct.unpack(">BH", await reader.readexactly(3))
    return await reader.readexactly(length)


async def shake_hands(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> NoiseConnection | None:
    opening = await reader.readexactly(3)
    print(f"opened with {opening[0]}", flush=True)
    if opening != frame(b""):
        writer.write(frame(b"\x01Bad indicator byte"))
        return None
    writer.write(frame(b"\x01stock\x00063569abf601\x00"))
    noise = NoiseConnection.from_name(b"Noise_NNpsk0_25519_ChaChaPoly_SHA256")
    noise.set_as_responder()
    noise.set_psks(KEY)
    noise.set_prologue(b"NoiseAPIInit\x00\x00")
    noise.start_handshake()
    try:
        noise.read_message((await read_frame(reader))[1:])
    except InvalidTag:
        writer.write(frame(b"\x01Handshake MAC failure"))
        return None
    writer.write(frame(b"\x00" + noise.write_message()))
    return noise


async def to_client(node: asyncio.StreamReader, client: asyncio.StreamWriter, noise: NoiseConnection) -> None:
    while await node.read(1):
        length, kind = await read_varint(node), await read_varint(node)
        client.write(frame(noise.encrypt(struct.pack(">HH", kind, length) + await node.readexactly(length))))


async def to_node(client: asyncio.StreamReader, node: asyncio.StreamWriter, noise: NoiseConnection) -> None:
    while True:
        message = noise.decrypt(await read_frame(client))
        kind, length = struct.unpack(">HH", message[:4])
        node.write(b"\x00" + varint(length) + varint(kind) + message[4:])


async def serve(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
    with contextlib.closing(writer), contextlib.suppress(asyncio.IncompleteReadError, ConnectionError):
        if noise := await shake_hands(reader, writer):
            node_reader, node_writer = await asyncio.open_connection("127.0.0.1", NODE_PORT)
            with contextlib.closing(node_writer):
                await asyncio.gather(to_client(node_reader, writer, noise), to_node(reader, node_writer, noise))


async def main() -> None:
    server = await asyncio.start_server(serve, "127.0.0.1", 0)
    print(f"port {server.sockets[0].getsockname()[1]}", flush=True)
    await server.serve_forever()


asyncio.run(main())
