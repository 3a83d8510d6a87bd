"""Prints what aioshelly reads from a Shelly: shelly_client.py GENERATION PORT PASSWORD."""

import asyncio
import json
import sys

from aiohttp import ClientSession
from aioshelly.block_device import COAP, BlockDevice
from aioshelly.common import ConnectionOptions
from aioshelly.rpc_device import RpcDevice


async def read_gen1(session: ClientSession, options: ConnectionOptions) -> dict[str, object]:
    # `initialize` would wait for CoIoT too, which the simulator does not speak.
    device = BlockDevice(COAP(), session, options)
    await device.update_shelly()
    await device.update_settings()
    await device.update_status()
    return {"info": device._shelly, "config": device._settings, "status": device._status}


async def read_gen2(session: ClientSession, options: ConnectionOptions) -> dict[str, object]:
    device = await RpcDevice.create(session, None, options)
    await device.initialize()
    scripts = {
        script["name"]: (await device.script_getcode(script["id"]))["data"] for script in await device.script_list()
    }
    found: dict[str, object] = {
        "info": device.shelly,
        "config": device.config,
        "status": device.status,
        "scripts": scripts,
    }
    notified = asyncio.Event()
    device.subscribe_updates(lambda *_: notified.set())
    await device.call_rpc("Switch.Set", {"id": 1, "on": True})
    await notified.wait()
    await device.shutdown()
    return found


async def main(generation: str, port: str, password: str) -> None:
    options = ConnectionOptions("127.0.0.1", "admin", password, port=int(port))
    async with ClientSession() as session:
        print(json.dumps(await (read_gen1 if generation == "1" else read_gen2)(session, options)))


asyncio.run(main(*sys.argv[1:]))
