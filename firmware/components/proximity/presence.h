#pragma once

#include <cstdint>

namespace esphome::proximity {

/// Decides from one device's readings whether it is within a zone. src/core/proximity/presence.ts is its twin.
///
/// A device arrives once its readings, each weighted by the time that it stands for, add up to enough signal above
/// the threshold (a CUSUM test): at once when it is well inside, slowly at the edge, and not on a single spike.
/// It stays while its smoothed signal is no more than a margin below the threshold.
class Presence {
 public:
  /// Takes a reading. True if the device has just arrived.
  bool hear(uint32_t now, int rssi, int threshold);

  /// True if the device has just departed: it was not heard within the zone for `timeout_ms`. 0 means never.
  bool expire(uint32_t now, uint32_t timeout_ms);

  bool is_present() const { return present_; }
  float smoothed() const { return smoothed_; }
  uint32_t last_heard() const { return last_heard_; }

 private:
  void smooth(uint32_t gap_ms, int rssi);

  float smoothed_{0};
  int32_t evidence_{0};  ///< In dB × ms.
  uint32_t last_heard_{0};
  uint32_t last_inside_{0};
  uint8_t readings_{0};
  bool present_{false};
};

}  // namespace esphome::proximity
