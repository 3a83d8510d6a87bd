// The sensor in Home Assistant: whether any device is present, how many are, and each device that the config names.
#include "../oxrs/text.h"
#include "presence_sensor.h"

namespace esphome::proximity {

namespace {

constexpr size_t ANY_DEVICE = 0;
constexpr size_t DEVICE_COUNT = 1;
constexpr size_t TRACKED_DEVICE = 2;
constexpr size_t FIRST_INCLUDED = 3;

/// The one device that an index stands for: the tracked one or an entry of `include`. 0 for an OUI and for none.
Mac device_at(const Settings &settings, size_t index) {
  if (index == TRACKED_DEVICE) return settings.track;
  const MacPattern &pattern = settings.include[index - FIRST_INCLUDED];
  return pattern.is_oui ? 0 : pattern.value;
}

}  // namespace

size_t PresenceSensor::entity_count() const { return FIRST_INCLUDED + settings_.include.size(); }

std::optional<oxrs::Entity> PresenceSensor::entity(size_t index) const {
  if (index == ANY_DEVICE)
    return oxrs::Entity{"binary_sensor", "presence", "Presence", R"({"device_class":"occupancy"})"};
  if (index == DEVICE_COUNT)
    return oxrs::Entity{"sensor", "devices_present", "Devices present", R"({"state_class":"measurement"})"};

  const Mac mac = device_at(settings_, index);
  if (mac == 0 || !settings_.admits(mac)) return {};
  for (size_t earlier = TRACKED_DEVICE; earlier < index; earlier++) {
    if (device_at(settings_, earlier) == mac) return {};
  }
  std::string id = "presence_" + oxrs::lower_case(format_mac(mac));
  std::erase(id, ':');
  return oxrs::Entity{"binary_sensor", id, format_mac(mac), R"({"device_class":"presence"})"};
}

std::string PresenceSensor::entity_state(size_t index) const {
  if (index == ANY_DEVICE) return present_count() > 0 ? oxrs::ENTITY_ON : oxrs::ENTITY_OFF;
  if (index == DEVICE_COUNT) return std::to_string(present_count());
  const Station *station = tracker_.find(device_at(settings_, index));
  return station != nullptr && station->presence.is_present() ? oxrs::ENTITY_ON : oxrs::ENTITY_OFF;
}

}  // namespace esphome::proximity
