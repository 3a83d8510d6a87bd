#pragma once

#include "esphome/components/binary_sensor/binary_sensor.h"
#include "esphome/components/canbus/canbus.h"
#include "esphome/components/select/select.h"
#include "esphome/components/sensor/sensor.h"
#include "esphome/components/text_sensor/text_sensor.h"
#include "esphome/core/component.h"
#include "ventilation_api.h"

namespace esphome::comfoair {

/// Wires the bridge to ESPHome's CAN bus and entities.
class ComfoAir : public Component, public VentilationApi {
 public:
  explicit ComfoAir(canbus::Canbus *bus) : bus_(bus) {}

  void setup() override;
  void loop() override;
  void dump_config() override;

  void add_sensor(const char *metric, sensor::Sensor *entity);
  void add_binary_sensor(const char *metric, binary_sensor::BinarySensor *entity);
  void add_text_sensor(const char *metric, text_sensor::TextSensor *entity);
  void add_select(const char *metric, select::Select *entity);
  void set_bus_sensor(binary_sensor::BinarySensor *entity) { bus_sensor_ = entity; }
  void set_errors_sensor(text_sensor::TextSensor *entity) { errors_sensor_ = entity; }

  void send_frame(const Frame &frame) override;
  void on_reading(const Reading &reading) override;
  void on_bus(bool online) override;
  void on_errors(const std::vector<uint8_t> &errors) override;
  void on_reply(const Request &request, Result result, uint8_t code) override;

 protected:
  struct Entity {
    std::string_view metric;
    /// Gets null when the value is no longer known.
    std::function<void(const Reading *)> show;
  };

  canbus::Canbus *bus_;
  std::vector<Entity> entities_;
  binary_sensor::BinarySensor *bus_sensor_{nullptr};
  text_sensor::TextSensor *errors_sensor_{nullptr};
};

/// Sends a command key for the chosen option. Its state changes only when the unit reports the change.
class CommandSelect : public select::Select {
 public:
  CommandSelect(ComfoAir *parent, std::vector<const char *> keys) : parent_(parent), keys_(std::move(keys)) {}

 protected:
  void control(size_t index) override { parent_->submit(keys_[index]); }

  ComfoAir *parent_;
  std::vector<const char *> keys_;
};

}  // namespace esphome::comfoair
