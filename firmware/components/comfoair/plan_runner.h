#pragma once

#include <deque>

#include "commands.h"
#include "rmi.h"

namespace esphome::comfoair {

/// Sends plans to the unit in order, one message at a time, each after the reply to the one before.
class PlanRunner {
 public:
  /// Gets the reply that ended the plan (its last, or a refusal), or none if the unit did not answer.
  using Done = std::function<void(const std::optional<RmiReply> &)>;

  static constexpr uint32_t REPLY_TIMEOUT_MS = 2000;
  static constexpr size_t MAX_WAITING = 16;

  explicit PlanRunner(FrameSender send) : send_(std::move(send)) {}

  /// False if too many plans wait already.
  bool add(Plan plan, Done done);
  bool idle() const { return jobs_.empty(); }
  void on_frame(const Frame &frame, uint32_t now);
  void loop(uint8_t node, uint32_t now);

 private:
  struct Job {
    Plan plan;
    Done done;
  };

  void finish(const std::optional<RmiReply> &reply);

  FrameSender send_;
  RmiChannel channel_;
  std::deque<Job> jobs_;
  size_t step_{0};
  bool awaiting_{false};
  /// When the last message was sent or answered.
  uint32_t since_{0};
};

}  // namespace esphome::comfoair
