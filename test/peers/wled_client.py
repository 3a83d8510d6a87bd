"""Prints what Home Assistant's WLED library reads from a device, and then dims segment 0 through it."""

import asyncio
import json
import sys

from wled import WLED


async def main(host: str, level: int) -> None:
    async with WLED(host) as client:
        device = await client.update()
        segments = [
            {
                "on": segment.on,
                "brightness": segment.brightness,
                "color": segment.color and segment.color.primary,
                "effect": device.effects[int(segment.effect_id)].name,
                "palette": device.palettes[int(segment.palette_id)].name,
            }
            for segment in device.state.segments.values()
        ]
        state = {"on": device.state.on, "brightness": device.state.brightness, "segments": segments}
        presets = [preset.name for preset in device.presets.values()]
        print(json.dumps({"name": device.info.name, "version": str(device.info.version), "presets": presets, **state}))
        await client.segment(0, brightness=level)


asyncio.run(main(sys.argv[1], int(sys.argv[2])))
