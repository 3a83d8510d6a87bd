#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "../oxrs/json.h"
#include "tracker.h"

namespace esphome::proximity {

/// One TCP request and its reply at a time. No method blocks.
class Exchange {
 public:
  virtual ~Exchange() = default;
  virtual void start(const std::string &ip, uint16_t port, std::string request) = 0;
  /// Appends what has arrived. False once the connection has ended or failed.
  virtual bool receive(std::string &reply) = 0;
  virtual void close() = 0;
};

/// Holds a Sonoff DIY switch on while the button is down. Each change is read back, and tried again if it failed.
class SonoffRemote {
 public:
  explicit SonoffRemote(Exchange &exchange) : exchange_(exchange) {}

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
  void take_reply(oxrs::JsonView reply);

  Exchange &exchange_;
  std::optional<Job> held_;
  std::vector<Job> jobs_;
  std::optional<Job> latest_;
  const char *outcome_{nullptr};
  std::string reply_;
  uint32_t step_time_{0};
  uint8_t attempts_{0};
  bool reading_back_{false};
  bool waiting_{false};
};

}  // namespace esphome::proximity
