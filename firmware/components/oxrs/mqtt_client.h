#pragma once

#include <set>

#include "mqtt_packet.h"
#include "stream.h"

namespace esphome::oxrs::mqtt {

/// Keeps a session with one broker: connects, pings, and tries again after a failure, all without waiting.
class Client {
 public:
  class Listener {
   public:
    virtual ~Listener() = default;
    virtual void on_connected() = 0;
    virtual void on_message(const MqttMessage &message) = 0;
  };

  static constexpr size_t MAX_QUEUED = 24576;
  static constexpr uint32_t FIRST_RETRY_MS = 250;
  static constexpr uint32_t LAST_RETRY_MS = 30000;
  static constexpr uint32_t CONNECT_TIMEOUT_MS = 10000;

  Client(ClientStream &stream, Listener &listener) : stream_(stream), listener_(listener) {}

  /// An empty host means no broker. An earlier session ends without DISCONNECT, so that its will is published.
  void use_broker(std::string host, uint16_t port, Login login);
  void poll(uint32_t now);

  bool is_connected() const { return phase_ == Phase::CONNECTED; }
  /// Why the last attempt failed; empty while connected and before the first failure.
  const std::string &failure() const { return failure_; }

  bool publish(std::string_view topic, std::string_view payload, bool retain);
  /// Subscribes and unsubscribes until the session has exactly these. A new session has none.
  void set_subscriptions(std::set<std::string> filters);
  /// Subscribes even if the session has this filter, which makes the broker send its retained messages again.
  void resubscribe(const std::string &filter);
  size_t queued_bytes() const { return outgoing_.size(); }

 private:
  enum class Phase { WAITING, CONNECTING, CONNECTED };

  void connect(uint32_t now);
  Problem receive(uint32_t now);
  Problem handle(const Packet &packet);
  Problem keep_alive(uint32_t now);
  void end_session();
  uint16_t next_packet_id();

  ClientStream &stream_;
  Listener &listener_;
  std::string host_;
  uint16_t port_{0};
  Login login_;

  Phase phase_{Phase::WAITING};
  uint32_t phase_since_{0};
  uint32_t retry_ms_{0};
  uint32_t last_heard_{0};
  uint32_t last_ping_{0};
  uint16_t packet_id_{0};
  std::string failure_;
  PacketReader reader_;
  std::string outgoing_;
  std::set<std::string> filters_;
};

}  // namespace esphome::oxrs::mqtt
