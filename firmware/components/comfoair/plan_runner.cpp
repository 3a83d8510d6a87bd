#include "plan_runner.h"

namespace esphome::comfoair {

bool PlanRunner::add(Plan plan, Done done) {
  if (jobs_.size() >= MAX_WAITING) return false;
  jobs_.push_back({std::move(plan), std::move(done)});
  return true;
}

void PlanRunner::on_frame(const Frame &frame, uint32_t now) {
  const auto reply = awaiting_ ? channel_.accept(frame) : std::nullopt;
  if (!reply) return;
  awaiting_ = false;
  since_ = now;
  if (reply->refused || ++step_ == jobs_.front().plan.steps.size()) finish(reply);
}

void PlanRunner::loop(uint8_t node, uint32_t now) {
  if (idle()) return;
  if (awaiting_) {
    if (now - since_ >= REPLY_TIMEOUT_MS) finish(std::nullopt);
    return;
  }
  const Step &step = jobs_.front().plan.steps[step_];
  if (now - since_ < step.delay_ms) return;
  awaiting_ = true;
  since_ = now;
  for (const Frame &frame : channel_.request(step.message, node)) send_(frame);
}

void PlanRunner::finish(const std::optional<RmiReply> &reply) {
  const Done done = std::move(jobs_.front().done);
  jobs_.pop_front();
  step_ = 0;
  awaiting_ = false;
  done(reply);
}

}  // namespace esphome::comfoair
