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
    heard_at_ = now;
    if (!std::exchange(bus_online_, true)) {
      listener_.on_bus(true);
      swept_at_ = errors_asked_at_ = now;
      sweep_interval_ms_ = SECOND_SWEEP_MS;
      read_everything();
    }
  }
  runner_.on_frame(frame, now);

  const auto reading = decode_reading(frame);
  if (!reading) return;
  if (reading->metric->pdo == pdo::OPERATING_MODE) mode_ = static_cast<Mode>(reading->raw);
  poller_.on_reading(reading->metric->pdo);
  throttle_.offer(*reading, now);
}

void Bridge::request(const Request &request) {
  if (request.key == REFRESH) {
    refresh(request);
  } else {
    run_command(request);
  }
}

void Bridge::read_everything() {
  if (!bus_online_) return;
  for (const Metric &metric : all_metrics()) {
    throttle_.expect(metric.pdo);
    poller_.request(metric.pdo);
  }
  errors_.reset();
  errors_wanted_ = true;
}

void Bridge::loop(uint32_t now) {
  watch_bus(now);
  if (bus_online_) keep_schedule(now);
  if (errors_wanted_ && poller_.idle() && runner_.idle()) query_errors();
  runner_.loop(node_, now);
  poller_.loop(node_, now);
  throttle_.loop(now);
}

void Bridge::run_command(const Request &request) {
  // Behind another command, the mode that this one will meet is not known yet.
  const auto plan = plan_command(request.key, request.payload, runner_.idle() ? mode_ : std::nullopt);
  if (!plan) return answer(request, Result::INVALID);
  // A CAN controller keeps a frame until someone takes it, so it would act whenever the unit came back.
  if (!bus_online_) return answer(request, Result::BUS_OFFLINE);

  const auto done = [this, request, read_back = plan->read_back](const std::optional<RmiReply> &reply) {
    if (!reply) return answer(request, Result::NO_ANSWER);
    if (reply->refused) return answer(request, Result::REFUSED, reply->data.empty() ? 0 : reply->data[0]);
    answer(request, Result::OK);
    for (const uint16_t pdo : read_back) {
      if (pdo == pdo::OPERATING_MODE) mode_.reset();
      throttle_.expect(pdo);
      poller_.request_first(pdo);
    }
  };
  if (!runner_.add(*plan, done)) answer(request, Result::BUSY);
}

void Bridge::refresh(const Request &request) {
  if (!bus_online_) return answer(request, Result::BUS_OFFLINE);
  if (refreshes_.size() >= PlanRunner::MAX_WAITING) return answer(request, Result::BUSY);
  refreshes_.push_back(request);
  read_everything();
}

/// The error query is the last part of a refresh, so its answer tells that every value before it has come.
void Bridge::query_errors() {
  errors_wanted_ = false;
  const auto done = [this, refreshes = std::exchange(refreshes_, {})](const std::optional<RmiReply> &reply) {
    if (reply && !reply->refused) {
      const auto errors = decode_errors(reply->data);
      if (std::exchange(errors_, errors) != errors || !refreshes.empty()) listener_.on_errors(errors);
    }
    for (const Request &refresh : refreshes) answer(refresh, reply ? Result::OK : Result::NO_ANSWER);
  };
  runner_.add(plan_error_query(), done);
}

void Bridge::keep_schedule(uint32_t now) {
  if (now - swept_at_ >= sweep_interval_ms_) {
    swept_at_ = now;
    sweep_interval_ms_ = SWEEP_MS;
    read_everything();
  }
  if (now - errors_asked_at_ >= ERROR_QUERY_MS) {
    errors_asked_at_ = now;
    errors_wanted_ = true;
  }
}

void Bridge::watch_bus(uint32_t now) {
  const uint32_t silence = now - heard_at_;
  if (bus_online_ && silence >= OFFLINE_MS) {
    bus_online_ = false;
    errors_wanted_ = false;
    mode_.reset();
    poller_.clear();
    listener_.on_bus(false);
    for (const Request &refresh : std::exchange(refreshes_, {})) answer(refresh, Result::BUS_OFFLINE);
  }
  const bool quiet = !bus_online_ || silence >= PROBE_MS;
  if (quiet && (!probed_at_ || now - *probed_at_ >= PROBE_MS)) {
    probed_at_ = now;
    poller_.request(pdo::LEVEL);
  }
}

void Bridge::answer(const Request &request, Result result, uint8_t code) { listener_.on_reply(request, result, code); }

}  // namespace esphome::comfoair
