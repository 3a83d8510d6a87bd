#include "node_link.h"

#include "esphome/components/md5/md5.h"
#include "esphome/core/alloc_helpers.h"
#include "esphome/core/application.h"
#include "esphome/core/hal.h"
#include "esphome/core/helpers.h"

namespace esphome::node_link {
namespace {

std::vector<Reading> read_sensors() {
  std::vector<Reading> readings;
  for (sensor::Sensor *sensor : App.get_sensors()) {
    if (sensor->is_internal()) continue;
    readings.push_back({sensor->get_name().str(), sensor->has_state() ? sensor->get_state() : NAN,
                        sensor->get_accuracy_decimals(), sensor->get_unit_of_measurement_ref().str()});
  }
  return readings;
}

}  // namespace

NodeLinkComponent::NodeLinkComponent() : api_(*this, read_sensors) {}

void NodeLinkComponent::add_link(sensor::Sensor *copy) {
  api_.add_link(streams_.emplace_back(), [copy](float value) { copy->publish_state(value); });
}

void NodeLinkComponent::loop() { api_.loop(millis()); }

std::string NodeLinkComponent::md5_hex(std::string_view text) const {
  md5::MD5Digest digest;
  digest.init();
  digest.add(text.data(), text.size());
  digest.calculate();
  char hex[33];
  digest.get_hex(hex);
  return hex;
}

std::string NodeLinkComponent::base64(std::string_view text) const {
  return base64_encode(reinterpret_cast<const uint8_t *>(text.data()), text.size());
}

std::string NodeLinkComponent::random_hex() const { return format_hex(random_uint32()) + format_hex(random_uint32()); }

}  // namespace esphome::node_link
