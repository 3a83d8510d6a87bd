#pragma once

#include "../oxrs/tcp_stream.h"
#include "esphome/components/binary_sensor/binary_sensor.h"
#include "esphome/components/output/binary_output.h"
#include "esphome/components/sensor/sensor.h"
#include "esphome/core/component.h"
#include "presence_sensor.h"

namespace esphome::proximity {

/// Gives the sensor its clock, its pins and its Home Assistant entity.
class ProximityComponent : public Component {
 public:
  ProximityComponent(Radio *radio, output::BinaryOutput *led, output::BinaryOutput *buzzer,
                     binary_sensor::BinarySensor *button, sensor::Sensor *present_count);

  oxrs::Extension *extension() { return &sensor_; }

  void loop() override;

 private:
  /// Writes an output only when its level changes.
  struct Indicator {
    output::BinaryOutput *output;
    bool on{false};

    void set(bool level);
  };

  oxrs::TcpClient connection_;
  PresenceSensor sensor_;
  Indicator led_;
  Indicator buzzer_;
  sensor::Sensor *present_count_;
};

}  // namespace esphome::proximity
