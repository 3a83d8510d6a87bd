"""Switches a light on with aioesphomeapi, and waits until the node reports that. Arguments: the port and the light."""

import asyncio
import sys

from aioesphomeapi import APIClient, EntityState, LightState


async def main(port: int, name: str) -> None:
    client = APIClient("127.0.0.1", port, None)
    await client.connect(login=True)
    entities, _ = await client.list_entities_services()
    key = next(entity.key for entity in entities if entity.name == name)
    is_on = asyncio.Event()

    def on_state(state: EntityState) -> None:
        if isinstance(state, LightState) and state.key == key and state.state:
            is_on.set()

    client.subscribe_states(on_state)
    client.light_command(key, state=True)
    await is_on.wait()
    await client.disconnect()


asyncio.run(main(int(sys.argv[1]), sys.argv[2]))
