#pragma once

#include "../oxrs/extension.h"

/// A light as Home Assistant's MQTT light with the JSON schema.
namespace esphome::pattern_light {

/// `description` is the light's entry in the adopt payload.
oxrs::Entity light_entity(oxrs::JsonView description);
/// `report` is the light's entry in the OXRS state.
std::string light_entity_state(oxrs::JsonView report);
oxrs::Json light_entity_command(std::string_view light, std::string_view payload);

}  // namespace esphome::pattern_light
