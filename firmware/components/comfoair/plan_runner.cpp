#include "plan_runner.h"

namespace esphome::comfoair {

bool PlanRunner::add(Plan plan, Done done) {
  if (this->jobs_.size() >= MAX_WAITING)
    return false;
  this->jobs_.push_back({std::move(plan), std::move(done)});
  return true;
}

void PlanRunner::on_frame(const Frame &frame, uint32_t now) {
  const auto reply = this->awaiting_ ? this->channel_.accept(frame) : std::nullopt;
  if (!reply)
    return;
  this->awaiting_ = false;
  this->since_ = now;
  if (reply->refused || ++this->step_ == this->jobs_.front().plan.steps.size())
    this->finish_(reply);
}

void PlanRunner::loop(uint8_t node, uint32_t now) {
  if (this->idle())
    return;
  if (this->awaiting_) {
    if (now - this->since_ >= REPLY_TIMEOUT_MS)
      this->finish_(std::nullopt);
    return;
  }
  const Step &step = this->jobs_.front().plan.steps[this->step_];
  if (now - this->since_ < step.delay_ms)
    return;
  this->awaiting_ = true;
  this->since_ = now;
  for (const Frame &frame : this->channel_.request(step.message, node))
    this->send_(frame);
}

void PlanRunner::finish_(const std::optional<RmiReply> &reply) {
  const Done done = std::move(this->jobs_.front().done);
  this->jobs_.pop_front();
  this->step_ = 0;
  this->awaiting_ = false;
  done(reply);
}

}  // namespace esphome::comfoair
