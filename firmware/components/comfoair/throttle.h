#pragma once

#include <map>

#include "metrics.h"

namespace esphome::comfoair {

/// Passes each chatty metric on at most once an interval. The newest reading that was held back follows later.
class Throttle {
 public:
  using Sink = std::function<void(const Reading &)>;

  explicit Throttle(Sink sink) : sink_(std::move(sink)) {}

  void set_interval(uint32_t interval_ms) { interval_ms_ = interval_ms; }

  /// Lets the next reading of a PDO through at once, because someone asked for it.
  void expect(uint16_t pdo) { slots_.erase(pdo); }

  void offer(const Reading &reading, uint32_t now) {
    const auto slot = slots_.find(reading.metric->pdo);
    if (slot != slots_.end()) {
      slot->second.held = reading;
      return;
    }
    if (reading.metric->chatty && interval_ms_ > 0) slots_[reading.metric->pdo] = {now, std::nullopt};
    sink_(reading);
  }

  void loop(uint32_t now) {
    for (auto slot = slots_.begin(); slot != slots_.end();) {
      if (now - slot->second.passed_at < interval_ms_) {
        ++slot;
      } else if (const auto held = slot->second.held) {
        (slot++)->second = {now, std::nullopt};
        sink_(*held);
      } else {
        slot = slots_.erase(slot);
      }
    }
  }

 private:
  /// A metric has a slot for as long as it must stay quiet.
  struct Slot {
    uint32_t passed_at;
    std::optional<Reading> held;
  };

  Sink sink_;
  uint32_t interval_ms_{0};
  std::map<uint16_t, Slot> slots_;
};

}  // namespace esphome::comfoair
