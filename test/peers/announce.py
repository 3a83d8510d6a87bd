"""Answers mDNS with python-zeroconf, for the services that the first argument lists as JSON."""

import json
import sys

from zeroconf import ServiceInfo, Zeroconf

responder = Zeroconf(interfaces=["127.0.0.1"])
for service in json.loads(sys.argv[1]):
    kind = f"{service['type']}._tcp.local."
    info = ServiceInfo(
        kind,
        f"{service['name']}.{kind}",
        port=service["port"],
        properties=service["txt"],
        server=f"{service['name']}.local.",
        parsed_addresses=[service["ip"]],
    )
    # Straight into the registry, so that nothing is announced unasked.
    responder.registry.async_add(info)
print("ready", flush=True)
sys.stdin.read()
