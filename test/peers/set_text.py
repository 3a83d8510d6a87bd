"""Sets a text entity over ESPHome's native API, and prints what the device then reports for it.

usage: set_text.py PORT NAME VALUE
"""

import asyncio
import sys

from aioesphomeapi import APIClient, EntityState, TextState


async def main(port: int, name: str, value: str) -> None:
    client = APIClient("127.0.0.1", port, None)
    await client.connect(login=True)
    entities, _ = await client.list_entities_services()
    key = next(entity.key for entity in entities if entity.name == name)
    reports: asyncio.Queue[str] = asyncio.Queue()

    def on_state(state: EntityState) -> None:
        if isinstance(state, TextState) and state.key == key:
            reports.put_nowait(state.state)

    client.subscribe_states(on_state)
    await reports.get()
    client.text_command(key, value)
    print(await reports.get())
    await client.disconnect()


asyncio.run(main(int(sys.argv[1]), sys.argv[2], sys.argv[3]))
