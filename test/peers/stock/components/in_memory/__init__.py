"""The two platforms that ESPHome has no template for on the host: a strip and an update."""

import esphome.codegen as cg

in_memory_ns = cg.esphome_ns.namespace("in_memory")
