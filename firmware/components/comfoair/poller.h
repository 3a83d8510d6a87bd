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
    if (std::ranges::find(this->waiting_, pdo) == this->waiting_.end())
      this->waiting_.push_back(pdo);
  }

  /// Puts a request ahead of those that wait.
  void request_first(uint16_t pdo) {
    std::erase(this->waiting_, pdo);
    this->waiting_.push_front(pdo);
  }

  void clear() { this->waiting_.clear(); }
  bool idle() const { return this->waiting_.empty() && !this->asked_; }

  void on_reading(uint16_t pdo) {
    if (this->asked_ == pdo)
      this->asked_.reset();
  }

  void loop(uint8_t node, uint32_t now) {
    if (this->asked_ && now - this->asked_at_ >= PATIENCE_MS)
      this->asked_.reset();
    if (this->asked_ || this->waiting_.empty())
      return;
    this->asked_ = this->waiting_.front();
    this->asked_at_ = now;
    this->waiting_.pop_front();
    this->send_(pdo_request(*this->asked_, node));
  }

 protected:
  FrameSender send_;
  std::deque<uint16_t> waiting_;
  std::optional<uint16_t> asked_;
  uint32_t asked_at_{0};
};

}  // namespace esphome::comfoair
