#pragma once

#include <optional>

#include "../oxrs/json.h"
#include "../oxrs/problem.h"
#include "pattern_engine.h"

/// The OXRS command `lights`. Each function takes one of its entries, which has passed the schema.
namespace esphome::pattern_light {

extern const char *const COMMAND_SCHEMA;

/// Refuses keys that contradict each other, where ESPHome would drop one of them without a word.
oxrs::Problem check_light_command(oxrs::JsonView command);

/// Whether it holds more than a program.
bool sets_light(oxrs::JsonView command);
bool starts_effect(oxrs::JsonView command);
bool is_black(oxrs::JsonView color);
/// Black and brightness 0 are off, and an effect or a flash is on. Nothing, if the light stays as it is.
std::optional<bool> wanted_state(oxrs::JsonView command, bool is_on);

std::optional<Program> read_program(oxrs::JsonView command);
/// Adds the keys that `read_program` reads.
void write_program(const Program &program, oxrs::Json &state);

}  // namespace esphome::pattern_light
