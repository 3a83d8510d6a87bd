#pragma once

#include <algorithm>
#include <deque>
#include <optional>

#include "metrics.h"

namespace esphome::comfoair {

/// Requests PDOs one at a time, so that the slow bus never sees a burst.
class Poller {
 public:
  /// A unit does not answer for a part that it lacks.
  static constexpr uint32_t PATIENCE_MS = 100;

  explicit Poller(FrameSender send) : send_(std::move(send)) {}

  void request(uint16_t pdo) {
    if (std::ranges::find(waiting_, pdo) == waiting_.end()) waiting_.push_back(pdo);
  }

  /// Puts a request ahead of those that wait.
  void request_first(uint16_t pdo) {
    std::erase(waiting_, pdo);
    waiting_.push_front(pdo);
  }

  void clear() { waiting_.clear(); }
  bool idle() const { return waiting_.empty() && !asked_; }

  void on_reading(uint16_t pdo) {
    if (asked_ == pdo) asked_.reset();
  }

  void loop(uint8_t node, uint32_t now) {
    if (asked_ && now - asked_at_ >= PATIENCE_MS) asked_.reset();
    if (asked_ || waiting_.empty()) return;
    asked_ = waiting_.front();
    asked_at_ = now;
    waiting_.pop_front();
    send_(pdo_request(*asked_, node));
  }

 private:
  FrameSender send_;
  std::deque<uint16_t> waiting_;
  std::optional<uint16_t> asked_;
  uint32_t asked_at_{0};
};

}  // namespace esphome::comfoair
