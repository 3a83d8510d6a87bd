#pragma once

#include <cmath>
#include <functional>

#include "../oxrs/json.h"
#include "../oxrs/stream.h"
#include "auth.h"
#include "http_reply.h"
#include "http_url.h"

namespace esphome::node_link {

/// Keeps a copy of another node's sensor. The copy is NaN, which is "unknown", unless it is fresh.
class Poller {
 public:
  struct Source {
    /// Empty when there is nothing to poll.
    std::string url{};
    Login login{};
    uint32_t interval_ms{0};
    uint32_t stale_ms{0};

    bool operator==(const Source &) const = default;
  };

  Poller(oxrs::ClientStream &stream, const Crypto &crypto, std::function<void(float)> publish)
      : stream_(stream), credentials_(crypto), publish_(std::move(publish)) {}

  /// A changed source starts afresh, with its value unknown.
  void configure(const Source &source);
  void loop(uint32_t now_ms);

  bool is_configured() const { return url_.has_value(); }
  float value() const { return value_; }
  /// Why the last poll failed; empty if it did not.
  const std::string &error() const { return error_; }

 private:
  void ask(uint32_t now_ms);
  void exchange(uint32_t now_ms);
  void take(const HttpReply &reply, uint32_t now_ms);
  void finish(std::string error);
  void set_value(float value);

  oxrs::ClientStream &stream_;
  Credentials credentials_;
  std::function<void(float)> publish_;
  Source source_;
  std::optional<HttpUrl> url_;

  bool is_asking_{false};
  bool was_challenged_{false};
  std::optional<uint32_t> asked_ms_;
  std::string outgoing_;
  std::string incoming_;

  float value_{NAN};
  uint32_t read_ms_{0};
  std::string error_;
};

}  // namespace esphome::node_link
