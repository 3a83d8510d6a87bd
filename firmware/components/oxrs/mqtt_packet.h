#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>

#include "extension.h"

/// The part of MQTT 3.1.1 that a client at QoS 0 needs.
namespace esphome::oxrs::mqtt {

enum class PacketType : uint8_t {
  CONNECT = 1,
  CONNACK = 2,
  PUBLISH = 3,
  SUBSCRIBE = 8,
  UNSUBSCRIBE = 10,
  PINGREQ = 12,
};

constexpr uint16_t KEEP_ALIVE_SECONDS = 15;

struct Login {
  std::string client_id;
  std::string username;
  std::string password;
  /// The will is retained.
  std::string will_topic;
  std::string will_payload;
};

std::string connect_packet(const Login &login);
std::string publish_packet(std::string_view topic, std::string_view payload, bool retain);
std::string subscribe_packet(uint16_t id, std::string_view filter);
std::string unsubscribe_packet(uint16_t id, std::string_view filter);
std::string ping_packet();

struct Packet {
  PacketType type;
  uint8_t flags;
  std::string_view body;
};

/// Nothing if the packet is broken, or above the QoS that we subscribe with.
std::optional<MqttMessage> parse_publish(const Packet &packet);

bool topic_matches(std::string_view filter, std::string_view topic);

/// Cuts a byte stream into packets, and skips those that are too large to hold.
class PacketReader {
 public:
  static constexpr size_t MAX_BODY = 16384;

  /// False if the stream is not MQTT.
  bool feed(std::string_view bytes, const std::function<void(const Packet &)> &on_packet);

 private:
  std::string buffer_;
  size_t to_skip_{0};
};

}  // namespace esphome::oxrs::mqtt
