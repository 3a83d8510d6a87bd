#pragma once

#include <utility>
#include <vector>

#include "esphome/components/binary_sensor/binary_sensor.h"
#include "esphome/components/i2c/i2c_bus.h"
#include "esphome/components/ota/ota_backend.h"
#include "esphome/core/component.h"
#include "esphome/core/hal.h"
#include "smoke_api.h"

namespace esphome::smoke_detector {

/// Runs the SD16 board on an ESPHome I2C bus, and shows each port's alarm to the native API.
class SmokeDetector : public Component, public Bus, public ota::OTAGlobalStateListener {
 public:
  explicit SmokeDetector(i2c::I2CBus *bus) : bus_(bus) {}

  oxrs::Extension *api() { return &api_; }
  void add_alarm_sensor(int port, binary_sensor::BinarySensor *sensor) { sensors_.emplace_back(port, sensor); }

  /// Early, because an output that was on before a crash stays on until the first poll.
  float get_setup_priority() const override { return setup_priority::IO; }
  void setup() override;
  void loop() override;
  void dump_config() override;
  void on_shutdown() override { api_.board().switch_all_off(millis()); }
  void on_ota_global_state(ota::OTAState state, float progress, uint8_t error, ota::OTAComponent *source) override;

  bool transfer(uint8_t address, const uint8_t *out, size_t out_size, uint8_t *in, size_t in_size) override {
    return bus_->write_readv(address, out, out_size, in, in_size) == i2c::ERROR_OK;
  }

 private:
  i2c::I2CBus *bus_;
  SmokeApi api_{*this, millis};
  std::vector<std::pair<int, binary_sensor::BinarySensor *>> sensors_;
};

}  // namespace esphome::smoke_detector
