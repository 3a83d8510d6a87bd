#include "mqtt_packet.h"

#include <algorithm>

#include "text.h"

namespace esphome::oxrs::mqtt {
namespace {

constexpr uint8_t RETAIN_FLAG = 0x01;
constexpr uint8_t QOS_FLAGS = 0x06;
constexpr uint8_t SUBSCRIPTION_FLAGS = 0x02;
constexpr uint8_t MORE_LENGTH = 0x80;
constexpr size_t MAX_LENGTH_BYTES = 4;

std::string two_bytes(size_t value) { return {static_cast<char>(value >> 8), static_cast<char>(value)}; }
std::string field(std::string_view text) { return two_bytes(text.size()).append(text); }

std::string packet(PacketType type, uint8_t flags, std::string_view body) {
  std::string bytes(1, static_cast<char>(static_cast<uint8_t>(type) << 4 | flags));
  size_t length = body.size();
  for (; length >= MORE_LENGTH; length >>= 7) bytes += static_cast<char>(length | MORE_LENGTH);
  bytes += static_cast<char>(length);
  return bytes.append(body);
}

struct Frame {
  size_t header_size;
  size_t body_size;
};

/// Nothing until the whole length field is there.
std::optional<Frame> parse_frame(std::string_view bytes) {
  size_t length = 0;
  for (size_t i = 1; i < bytes.size() && i <= MAX_LENGTH_BYTES; i++) {
    const auto digit = static_cast<uint8_t>(bytes[i]);
    length |= static_cast<size_t>(digit & ~MORE_LENGTH) << (7 * (i - 1));
    if ((digit & MORE_LENGTH) == 0) return Frame{i + 1, length};
  }
  return {};
}

}  // namespace

std::string connect_packet(const Login &login) {
  constexpr char PROTOCOL_LEVEL = 4;
  constexpr uint8_t CLEAN_SESSION = 0x02, WILL = 0x04, WILL_RETAIN = 0x20, PASSWORD = 0x40, USERNAME = 0x80;
  uint8_t flags = CLEAN_SESSION | WILL | WILL_RETAIN;
  std::string payload = field(login.client_id) + field(login.will_topic) + field(login.will_payload);
  if (!login.username.empty()) {
    flags |= USERNAME | PASSWORD;
    payload += field(login.username) + field(login.password);
  }
  const std::string header = field("MQTT") + PROTOCOL_LEVEL + static_cast<char>(flags) + two_bytes(KEEP_ALIVE_SECONDS);
  return packet(PacketType::CONNECT, 0, header + payload);
}

std::string publish_packet(std::string_view topic, std::string_view payload, bool retain) {
  return packet(PacketType::PUBLISH, retain ? RETAIN_FLAG : 0, field(topic).append(payload));
}

std::string subscribe_packet(uint16_t id, std::string_view filter) {
  constexpr char QOS_0 = 0;
  return packet(PacketType::SUBSCRIBE, SUBSCRIPTION_FLAGS, two_bytes(id) + field(filter) + QOS_0);
}

std::string unsubscribe_packet(uint16_t id, std::string_view filter) {
  return packet(PacketType::UNSUBSCRIBE, SUBSCRIPTION_FLAGS, two_bytes(id) + field(filter));
}

std::string ping_packet() { return packet(PacketType::PINGREQ, 0, ""); }

std::optional<MqttMessage> parse_publish(const Packet &packet) {
  const std::string_view body = packet.body;
  if ((packet.flags & QOS_FLAGS) != 0 || body.size() < 2) return {};
  const size_t topic_size = static_cast<uint8_t>(body[0]) << 8 | static_cast<uint8_t>(body[1]);
  if (topic_size > body.size() - 2) return {};
  return MqttMessage{body.substr(2, topic_size), body.substr(2 + topic_size), (packet.flags & RETAIN_FLAG) != 0};
}

bool topic_matches(std::string_view filter, std::string_view topic) {
  // With a slash at its end, an empty last level can be told from no level.
  const std::string closed_filter = std::string(filter) + '/';
  const std::string closed_topic = std::string(topic) + '/';
  for (filter = closed_filter, topic = closed_topic; !filter.empty();) {
    const std::string_view wanted = take_until(filter, "/");
    if (wanted == "#") return true;
    if (topic.empty()) return false;
    if (take_until(topic, "/") != wanted && wanted != "+") return false;
  }
  return topic.empty();
}

bool PacketReader::feed(std::string_view bytes, const std::function<void(const Packet &)> &on_packet) {
  buffer_ += bytes;
  while (true) {
    const size_t skipped = std::min(to_skip_, buffer_.size());
    buffer_.erase(0, skipped);
    to_skip_ -= skipped;

    const std::optional<Frame> frame = parse_frame(buffer_);
    if (!frame) return buffer_.size() <= MAX_LENGTH_BYTES;
    const size_t size = frame->header_size + frame->body_size;
    if (frame->body_size <= MAX_BODY) {
      if (buffer_.size() < size) return true;
      const auto first = static_cast<uint8_t>(buffer_[0]);
      const std::string_view body = std::string_view(buffer_).substr(frame->header_size, frame->body_size);
      on_packet({static_cast<PacketType>(first >> 4), static_cast<uint8_t>(first & 0x0f), body});
    }
    to_skip_ = size;
  }
}

}  // namespace esphome::oxrs::mqtt
