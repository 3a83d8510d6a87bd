#pragma once

#include "tracker.h"

namespace esphome::proximity {

/// The hardware edge: a WiFi radio on a chip, a replayed capture on the host.
class Radio {
 public:
  virtual ~Radio() = default;

  /// Hands the tracker what was heard since the last call, and IP addresses too if `resolve_ip`.
  virtual void poll(uint32_t now, Tracker &tracker, bool resolve_ip) = 0;

  /// The access point whose network is listened to, or 0 while there is none.
  virtual Mac bssid() const = 0;
};

}  // namespace esphome::proximity
