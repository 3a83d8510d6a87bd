#pragma once

#include <string>

#include "plan_runner.h"
#include "poller.h"
#include "throttle.h"

namespace esphome::comfoair {

enum class Result : uint8_t { OK, REFUSED, NO_ANSWER, BUS_OFFLINE, INVALID, BUSY };

const char *result_name(Result result);

struct Request {
  std::string key;
  std::string payload;
  /// To know the reply by.
  uint32_t ticket{0};
};

/// Where the bridge's frames and news go.
class BridgeListener {
 public:
  virtual ~BridgeListener() = default;
  virtual void send_frame(const Frame &frame) = 0;
  virtual void on_reading(const Reading &reading) = 0;
  virtual void on_bus(bool online) = 0;
  virtual void on_errors(const std::vector<uint8_t> &errors) = 0;
  /// Called once for every request. `code` is the unit's reason for a refusal.
  virtual void on_reply(const Request &request, Result result, uint8_t code) = 0;
};

/// The bridge without its hardware: frames, requests and the time go in, and the listener hears what follows.
class Bridge {
 public:
  static constexpr uint8_t DEFAULT_NODE = 0x11;
  /// The key that asks the unit for every value and for its errors.
  static constexpr const char *REFRESH = "refresh";

  explicit Bridge(BridgeListener &listener);

  void set_node(uint8_t node) { node_ = node; }
  void set_throttle(uint32_t interval_ms) { throttle_.set_interval(interval_ms); }
  bool bus_online() const { return bus_online_; }

  void on_frame(const Frame &frame, uint32_t now);
  void request(const Request &request);
  /// Has every value published again, for a listener that has missed some.
  void read_everything();
  void loop(uint32_t now);

 private:
  void run_command(const Request &request);
  void refresh(const Request &request);
  void query_errors();
  void keep_schedule(uint32_t now);
  void watch_bus(uint32_t now);
  void answer(const Request &request, Result result, uint8_t code = 0);

  BridgeListener &listener_;
  PlanRunner runner_;
  Poller poller_;
  Throttle throttle_;
  uint8_t node_{DEFAULT_NODE};
  std::optional<Mode> mode_;
  /// Refresh requests that wait for the poller to finish.
  std::vector<Request> refreshes_;
  bool errors_wanted_{false};
  std::optional<std::vector<uint8_t>> errors_;

  bool bus_online_{false};
  uint32_t heard_at_{0};
  std::optional<uint32_t> probed_at_;
  uint32_t swept_at_{0};
  uint32_t sweep_interval_ms_{0};
  uint32_t errors_asked_at_{0};
};

}  // namespace esphome::comfoair
