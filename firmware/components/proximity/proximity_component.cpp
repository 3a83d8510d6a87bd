#include "proximity_component.h"

#include "esphome/core/hal.h"

namespace esphome::proximity {

ProximityComponent::ProximityComponent(Radio *radio, output::BinaryOutput *led, output::BinaryOutput *buzzer,
                                       binary_sensor::BinarySensor *button, sensor::Sensor *present_count)
    : sensor_(*radio, connection_), led_{led}, buzzer_{buzzer}, present_count_(present_count) {
  button->add_on_state_callback([this](bool down) { sensor_.set_button(down); });
}

void ProximityComponent::loop() {
  sensor_.update(millis());
  led_.set(sensor_.is_led_on());
  buzzer_.set(sensor_.is_buzzer_on());
  const auto count = static_cast<float>(sensor_.present_count());
  if (!present_count_->has_state() || present_count_->state != count) present_count_->publish_state(count);
}

void ProximityComponent::Indicator::set(bool level) {
  if (std::exchange(on, level) != level) output->set_state(level);
}

}  // namespace esphome::proximity
