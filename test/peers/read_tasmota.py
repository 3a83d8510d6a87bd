"""Prints what hatasmota, Home Assistant's Tasmota library, reads from one device: read_tasmota.py PORT MAC"""

import asyncio
import json
import sys
from collections.abc import Callable
from typing import Any

import paho.mqtt.client as paho
from hatasmota import discovery
from hatasmota.mqtt import ReceiveMessage, TasmotaMQTTClient

PLATFORMS = ("switch", "light", "cover")


async def main(port: int, mac: str) -> None:
    loop = asyncio.get_running_loop()
    client = paho.Client()
    handlers: list[tuple[str, Callable[[ReceiveMessage], Any]]] = []
    tasks: list[asyncio.Future[Any]] = []

    def dispatch(message: paho.MQTTMessage) -> None:
        for topic, handler in handlers:
            if paho.topic_matches_sub(topic, message.topic):
                result = handler(ReceiveMessage(message.topic, message.payload.decode(), 0, message.retain))
                if asyncio.iscoroutine(result):
                    tasks.append(asyncio.ensure_future(result))

    async def publish(topic: str, payload: Any, *_: Any) -> None:
        client.publish(topic, payload)

    async def subscribe(_state: Any, topics: dict[str, Any]) -> dict[str, Any]:
        for entry in topics.values():
            handlers.append((entry["topic"], entry["msg_callback"]))
            client.subscribe(entry["topic"])
        return topics

    async def ignore(*_: Any) -> Any:
        return None

    client.on_message = lambda _client, _data, message: loop.call_soon_threadsafe(dispatch, message)
    client.connect("127.0.0.1", port)
    client.loop_start()
    mqtt = TasmotaMQTTClient(publish, subscribe, ignore)

    announced: asyncio.Future[dict[str, Any]] = loop.create_future()

    async def on_device(config: dict[str, Any], found: str) -> None:
        if found == mac and not announced.done():
            announced.set_result(config)

    await discovery.TasmotaDiscovery("tasmota/discovery", mqtt).start_discovery(on_device, ignore)
    config = await announced

    async def read(entity: Any) -> Any:
        states: asyncio.Queue[Any] = asyncio.Queue()
        entity.set_on_state_callback(lambda value, **more: states.put_nowait({"state": value, **more}))
        entity.set_on_availability_callback(ignore)
        await entity.subscribe_topics()
        await entity.poll_status()
        return await states.get()

    readings = {
        platform: asyncio.gather(
            *(
                read(discovery.get_entity(entity, mqtt))
                for entity, _ in discovery.get_entities_for_platform(config, platform)
                if entity
            )
        )
        for platform in PLATFORMS
    }
    states = {platform: await reading for platform, reading in readings.items()}
    print(json.dumps({"name": discovery.get_device_config(config)["name"], **states}))


asyncio.run(asyncio.wait_for(main(int(sys.argv[1]), sys.argv[2]), 30))
