#pragma once

namespace esphome::smoke_detector {

inline constexpr const char *CONFIG_SCHEMA = R"json({
"inputs": {"title": "Inputs", "type": "array", "maxItems": 16,
  "description": "Channel 3 of each port: indexes 3, 6, 9 and so on. An active contact or switch is an alarm.",
  "items": {"type": "object", "required": ["index"], "properties": {
    "index": {"title": "Index", "type": "integer", "minimum": 3, "maximum": 48},
    "type": {"title": "Type", "description": "Contact by default.",
      "enum": ["button", "contact", "press", "switch", "toggle"]},
    "invert": {"title": "Invert", "description": "Active when high.", "type": "boolean"}}}},
"outputs": {"title": "Outputs", "type": "array", "maxItems": 32,
  "description": "Channels 1 and 2 of each port: indexes 1, 2, 4, 5 and so on.",
  "items": {"type": "object", "required": ["index"], "properties": {
    "index": {"title": "Index", "type": "integer", "minimum": 1, "maximum": 47},
    "type": {"title": "Type", "description": "Relay by default.", "enum": ["relay", "motor", "timer"]},
    "timerSeconds": {"title": "Timer (seconds)", "description": "How long a timer stays on: 60 by default.",
      "type": ["integer", "null"], "minimum": 1, "maximum": 65535},
    "interlockIndex": {"title": "Interlock with", "description": "An output that is never on together with this one.",
      "type": ["integer", "null"], "minimum": 1, "maximum": 47}}}}
})json";

inline constexpr const char *COMMAND_SCHEMA = R"json({
"outputs": {"title": "Output commands", "type": "array", "maxItems": 64,
  "items": {"type": "object", "required": ["index", "command"], "properties": {
    "index": {"title": "Index", "type": "integer", "minimum": 1, "maximum": 47},
    "type": {"title": "Type", "description": "If given, the output must be of this type.",
      "enum": ["relay", "motor", "timer"]},
    "command": {"title": "Command", "type": "string", "enum": ["query", "on", "off", "pulse"]},
    "durationMs": {"title": "Length of a pulse (ms)", "type": "integer", "minimum": 50, "maximum": 600000}}}},
"queryInputs": {"title": "Publish the state of every contact and switch", "type": "boolean"}
})json";

}  // namespace esphome::smoke_detector
