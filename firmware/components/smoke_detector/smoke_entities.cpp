// The board in Home Assistant: an alarm sensor for each port, then a sensor for a chip that does not answer.
// The outputs are left out, because they test or hush the alarms.
#include <string>

#include "smoke_api.h"

namespace esphome::smoke_detector {

namespace {

constexpr size_t BOARD_FAULT = PORTS;

int input_index(size_t entity_index) { return static_cast<int>(entity_index + 1) * CHANNELS_PER_PORT; }

}  // namespace

size_t SmokeApi::entity_count() const { return BOARD_FAULT + 1; }

std::optional<oxrs::Entity> SmokeApi::entity(size_t index) const {
  if (index == BOARD_FAULT) {
    return oxrs::Entity{"binary_sensor", "board_fault", "Board fault",
                        R"({"device_class":"problem","entity_category":"diagnostic"})"};
  }
  if (!board_.input(input_index(index)).has_state()) return {};
  const std::string port = std::to_string(index + 1);
  return oxrs::Entity{"binary_sensor", "port_" + port, "Port " + port, R"({"device_class":"smoke"})"};
}

std::string SmokeApi::entity_state(size_t index) const {
  const std::optional<bool> is_on =
      index == BOARD_FAULT ? std::optional(!board_.all_chips_present()) : board_.input(input_index(index)).active();
  return !is_on ? oxrs::ENTITY_UNKNOWN : *is_on ? oxrs::ENTITY_ON : oxrs::ENTITY_OFF;
}

}  // namespace esphome::smoke_detector
