"""A second client: prints, one JSON object a line, every state that a node reports through aioesphomeapi."""

import asyncio
import dataclasses
import json
import math
import sys

from aioesphomeapi import APIClient, EntityState


async def main(port: int) -> None:
    client = APIClient("127.0.0.1", port, None)
    await client.connect(login=True)
    info, entities, _ = await client.device_info_and_list_entities()
    prefixes = {device.device_id: f"{device.name}/" for device in info.devices}
    names = {(one.device_id, one.key): prefixes.get(one.device_id, "") + one.name for one in entities}

    def show(state: EntityState) -> None:
        fields = {
            field: None if isinstance(value, float) and math.isnan(value) else value
            for field, value in dataclasses.asdict(state).items()
        }
        print(json.dumps({"name": names[state.device_id, state.key], **fields}), flush=True)

    client.subscribe_states(show)
    await asyncio.Event().wait()


asyncio.run(main(int(sys.argv[1])))
