#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "../oxrs/json.h"
#include "../oxrs/stream.h"
#include "tracker.h"

namespace esphome::proximity {

/// Holds a Sonoff DIY switch on while the button is down. Each change is read back, and tried again if it failed.
class SonoffRemote {
 public:
  explicit SonoffRemote(oxrs::ClientStream &connection) : connection_(connection) {}

  /// `nearest` is null when no Sonoff is within the zone.
  void press(const Station *nearest, uint16_t port);
  /// Switches off the Sonoff that the press reached, even if another is nearer by now.
  void release();
  void loop(uint32_t now);

  /// How the latest press or release went: `{"mac","state","outcome"}`. No value before the first.
  oxrs::Json state() const;

 private:
  struct Job {
    Mac mac;
    uint32_t ip;
    uint16_t port;
    bool on;
  };

  void queue(const Job &job);
  void send(uint32_t now);
  bool move_bytes();
  void take_reply(oxrs::JsonView reply);

  oxrs::ClientStream &connection_;
  std::optional<Job> held_;
  std::vector<Job> jobs_;
  std::optional<Job> latest_;
  const char *outcome_{nullptr};
  std::string request_;
  std::string reply_;
  uint32_t step_time_{0};
  uint8_t attempts_{0};
  bool reading_back_{false};
  bool waiting_{false};
};

}  // namespace esphome::proximity
