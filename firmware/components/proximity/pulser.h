#pragma once

#include <algorithm>
#include <cstdint>

#include "tracker.h"

namespace esphome::proximity {

/// Times the blinks and beeps for the tracked device: faster as its signal grows, and none once it falls silent.
class Pulser {
 public:
  static constexpr uint32_t MIN_INTERVAL_MS = 50;
  static constexpr uint32_t PULSE_MS = 40;
  static constexpr uint32_t LOST_AFTER_MS = 10000;

  /// 1000 ms at -100 dBm, falling linearly towards 0 at 0 dBm.
  static uint32_t interval_ms(float rssi) {
    return static_cast<uint32_t>(std::clamp(-10 * rssi, static_cast<float>(MIN_INTERVAL_MS), 1000.0F));
  }

  /// Whether the LED or buzzer should be on now. `tracked` is null while that device is unknown.
  bool update(uint32_t now, const Station *tracked) {
    if (tracked == nullptr || now - tracked->presence.last_heard() > LOST_AFTER_MS) return on_ = false;
    const uint32_t interval = interval_ms(tracked->presence.smoothed());
    const uint32_t elapsed = now - pulse_start_;
    // A slow loop lengthens a pulse, but never joins two.
    if (on_) return on_ = elapsed < std::min(PULSE_MS, interval / 2);
    if (elapsed >= interval) {
      pulse_start_ = now;
      on_ = true;
    }
    return on_;
  }

 private:
  uint32_t pulse_start_{0};
  bool on_{false};
};

}  // namespace esphome::proximity
