#pragma once

#include <functional>
#include <vector>

#include "frame.h"
#include "presence.h"
#include "settings.h"

namespace esphome::proximity {

/// Counters that wrap.
struct Traffic {
  uint32_t frames{0};
  uint32_t bytes{0};

  Traffic operator-(const Traffic &earlier) const { return {frames - earlier.frames, bytes - earlier.bytes}; }
};

/// A device that has sent at least one frame on our network.
struct Station {
  Mac mac{0};
  uint32_t ip{0};  ///< 0 until it is known.
  int8_t rssi{0};  ///< The latest raw reading.
  Presence presence;
  Traffic sent;
  Traffic received;
  Traffic reported_sent;
  Traffic reported_received;
};

/// What a device did since the last report.
struct Activity {
  Mac mac;
  int8_t rssi;
  Traffic sent;
  Traffic received;
};

enum class Movement : uint8_t { ARRIVE, DEPART };

/// The bounded table of devices, and their arrivals and departures.
class Tracker {
 public:
  static constexpr size_t CAPACITY = 64;
  using Listener = std::function<void(Movement, const Station &)>;

  Tracker(const Settings &settings, Listener listener) : settings_(settings), listener_(std::move(listener)) {}

  void see(uint32_t now, const Sighting &sighting);
  void learn_ip(const Neighbour &neighbour);

  /// Raises departures, and forgets devices that have long been silent or that the filters no longer admit.
  void expire(uint32_t now);

  /// The devices with traffic since the last report. Empty until the report interval has passed.
  std::vector<Activity> take_report(uint32_t now);

  const std::vector<Station> &stations() const { return stations_; }
  const Station *find(Mac mac) const;

  /// The strongest present device that matches one of `patterns`.
  const Station *nearest(const std::vector<MacPattern> &patterns) const;

 private:
  Station *admit(uint32_t now, Mac mac);

  const Settings &settings_;
  Listener listener_;
  std::vector<Station> stations_;
  std::optional<uint32_t> last_report_;
};

}  // namespace esphome::proximity
