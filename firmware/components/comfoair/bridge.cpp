#include "bridge.h"

#include <utility>

namespace esphome::comfoair {

namespace {

/// A quiet unit is asked for a value this often, and is offline when two such probes have brought nothing.
constexpr uint32_t PROBE_MS = 5000;
constexpr uint32_t OFFLINE_MS = 3 * PROBE_MS;
/// A unit that has just started can report level 0 whatever it runs at, so the first sweep is soon repeated.
constexpr uint32_t SECOND_SWEEP_MS = 30 * 1000;
constexpr uint32_t SWEEP_MS = 60 * 60 * 1000;
constexpr uint32_t ERROR_QUERY_MS = 60 * 1000;

}  // namespace

const char *result_name(Result result) {
  constexpr const char *NAMES[] = {"ok", "refused", "no_answer", "bus_offline", "invalid", "busy"};
  return NAMES[static_cast<size_t>(result)];
}

Bridge::Bridge(BridgeListener &listener)
    : listener_(listener),
      runner_([&listener](const Frame &frame) { listener.send_frame(frame); }),
      poller_([&listener](const Frame &frame) { listener.send_frame(frame); }),
      throttle_([&listener](const Reading &reading) { listener.on_reading(reading); }) {}

void Bridge::on_frame(const Frame &frame, uint32_t now) {
  if (frame.sender() == UNIT_NODE) {
    this->heard_at_ = now;
    if (!std::exchange(this->bus_online_, true)) {
      this->listener_.on_bus(true);
      this->swept_at_ = this->errors_asked_at_ = now;
      this->sweep_interval_ms_ = SECOND_SWEEP_MS;
      this->read_everything();
    }
  }
  this->runner_.on_frame(frame, now);

  const auto reading = decode_reading(frame);
  if (!reading)
    return;
  if (reading->metric->pdo == pdo::OPERATING_MODE)
    this->mode_ = static_cast<Mode>(reading->raw);
  this->poller_.on_reading(reading->metric->pdo);
  this->throttle_.offer(*reading, now);
}

void Bridge::request(const Request &request) {
  if (request.key == REFRESH) {
    this->refresh_(request);
  } else {
    this->run_command_(request);
  }
}

void Bridge::read_everything() {
  if (!this->bus_online_)
    return;
  for (const Metric &metric : all_metrics()) {
    this->throttle_.expect(metric.pdo);
    this->poller_.request(metric.pdo);
  }
  this->errors_.reset();
  this->errors_wanted_ = true;
}

void Bridge::loop(uint32_t now) {
  this->watch_bus_(now);
  if (this->bus_online_)
    this->keep_schedule_(now);
  if (this->errors_wanted_ && this->poller_.idle() && this->runner_.idle())
    this->query_errors_();
  this->runner_.loop(this->node_, now);
  this->poller_.loop(this->node_, now);
  this->throttle_.loop(now);
}

void Bridge::run_command_(const Request &request) {
  // Behind another command, the mode that this one will meet is not known yet.
  const auto plan = plan_command(request.key, request.payload, this->runner_.idle() ? this->mode_ : std::nullopt);
  if (!plan)
    return this->reply_(request, Result::INVALID);
  // A CAN controller keeps a frame until someone takes it, so it would act whenever the unit came back.
  if (!this->bus_online_)
    return this->reply_(request, Result::BUS_OFFLINE);

  const auto done = [this, request, read_back = plan->read_back](const std::optional<RmiReply> &reply) {
    if (!reply)
      return this->reply_(request, Result::NO_ANSWER);
    if (reply->refused)
      return this->reply_(request, Result::REFUSED, reply->data.empty() ? 0 : reply->data[0]);
    this->reply_(request, Result::OK);
    for (const uint16_t pdo : read_back) {
      if (pdo == pdo::OPERATING_MODE)
        this->mode_.reset();
      this->throttle_.expect(pdo);
      this->poller_.request_first(pdo);
    }
  };
  if (!this->runner_.add(*plan, done))
    this->reply_(request, Result::BUSY);
}

void Bridge::refresh_(const Request &request) {
  if (!this->bus_online_)
    return this->reply_(request, Result::BUS_OFFLINE);
  if (this->refreshes_.size() >= PlanRunner::MAX_WAITING)
    return this->reply_(request, Result::BUSY);
  this->refreshes_.push_back(request);
  this->read_everything();
}

/// The error query is the last part of a refresh, so its answer tells that every value before it has come.
void Bridge::query_errors_() {
  this->errors_wanted_ = false;
  const auto done = [this, refreshes = std::exchange(this->refreshes_, {})](const std::optional<RmiReply> &reply) {
    if (reply && !reply->refused) {
      const auto errors = decode_errors(reply->data);
      if (std::exchange(this->errors_, errors) != errors || !refreshes.empty())
        this->listener_.on_errors(errors);
    }
    for (const Request &refresh : refreshes)
      this->reply_(refresh, reply ? Result::OK : Result::NO_ANSWER);
  };
  this->runner_.add(plan_error_query(), done);
}

void Bridge::keep_schedule_(uint32_t now) {
  if (now - this->swept_at_ >= this->sweep_interval_ms_) {
    this->swept_at_ = now;
    this->sweep_interval_ms_ = SWEEP_MS;
    this->read_everything();
  }
  if (now - this->errors_asked_at_ >= ERROR_QUERY_MS) {
    this->errors_asked_at_ = now;
    this->errors_wanted_ = true;
  }
}

void Bridge::watch_bus_(uint32_t now) {
  const uint32_t silence = now - this->heard_at_;
  if (this->bus_online_ && silence >= OFFLINE_MS) {
    this->bus_online_ = false;
    this->errors_wanted_ = false;
    this->mode_.reset();
    this->poller_.clear();
    this->listener_.on_bus(false);
    for (const Request &refresh : std::exchange(this->refreshes_, {}))
      this->reply_(refresh, Result::BUS_OFFLINE);
  }
  const bool quiet = !this->bus_online_ || silence >= PROBE_MS;
  if (quiet && (!this->probed_at_ || now - *this->probed_at_ >= PROBE_MS)) {
    this->probed_at_ = now;
    this->poller_.request(pdo::LEVEL);
  }
}

void Bridge::reply_(const Request &request, Result result, uint8_t code) {
  this->listener_.on_reply(request, result, code);
}

}  // namespace esphome::comfoair
