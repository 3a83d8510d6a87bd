#include "mqtt_client.h"

#include <algorithm>

namespace esphome::oxrs::mqtt {
namespace {

constexpr size_t READ_SIZE = 512;
constexpr int READS_PER_POLL = 8;
constexpr uint32_t PING_INTERVAL_MS = KEEP_ALIVE_SECONDS * 1000 / 2;
constexpr uint32_t SILENCE_LIMIT_MS = 3 * PING_INTERVAL_MS;
constexpr const char *NOT_MQTT = "the broker does not speak MQTT 3.1.1";

Problem check_connack(const Packet &packet) {
  constexpr char ACCEPTED = 0, BAD_LOGIN = 4, NOT_AUTHORISED = 5;
  if (packet.type != PacketType::CONNACK || packet.body.size() != 2) return NOT_MQTT;
  const char code = packet.body[1];
  if (code == ACCEPTED) return {};
  if (code == BAD_LOGIN || code == NOT_AUTHORISED) return "the broker refused the login";
  return "the broker refused the connection with code " + std::to_string(code);
}

}  // namespace

void Client::use_broker(std::string host, uint16_t port, Login login) {
  end_session();
  host_ = std::move(host);
  port_ = port;
  login_ = std::move(login);
  retry_ms_ = 0;
  failure_.clear();
}

void Client::poll(uint32_t now) {
  if (phase_ == Phase::WAITING) {
    if (host_.empty() || now - phase_since_ < retry_ms_) return;
    connect(now);
  }
  Problem problem = receive(now);
  if (!problem) problem = keep_alive(now);
  if (!problem && !stream_.flush(outgoing_)) problem = "no connection to the broker";
  if (!problem) return;

  // Only a session that lasted resets the wait: two devices with one client id throw each other out at once.
  if (is_connected() && now - phase_since_ > CONNECT_TIMEOUT_MS) retry_ms_ = 0;
  retry_ms_ = std::clamp(2 * retry_ms_, FIRST_RETRY_MS, LAST_RETRY_MS);
  failure_ = *problem;
  phase_since_ = now;
  end_session();
}

bool Client::publish(std::string_view topic, std::string_view payload, bool retain) {
  // A broker hangs up on a client that publishes to such a topic.
  if (!is_connected() || topic.empty() || topic.find_first_of("+#") != std::string_view::npos) return false;
  const size_t size = topic.size() + payload.size();
  if (outgoing_.size() + size > MAX_QUEUED) stream_.flush(outgoing_);
  if (outgoing_.size() + size > MAX_QUEUED) return false;
  outgoing_ += publish_packet(topic, payload, retain);
  return true;
}

void Client::set_subscriptions(std::set<std::string> filters) {
  if (!is_connected()) return;
  for (const std::string &filter : filters_) {
    if (!filters.contains(filter)) outgoing_ += unsubscribe_packet(next_packet_id(), filter);
  }
  for (const std::string &filter : filters) {
    if (!filters_.contains(filter)) outgoing_ += subscribe_packet(next_packet_id(), filter);
  }
  filters_ = std::move(filters);
}

void Client::resubscribe(const std::string &filter) {
  if (!is_connected()) return;
  outgoing_ += subscribe_packet(next_packet_id(), filter);
  filters_.insert(filter);
}

void Client::connect(uint32_t now) {
  stream_.open(host_, port_);
  outgoing_ = connect_packet(login_);
  phase_ = Phase::CONNECTING;
  phase_since_ = last_heard_ = last_ping_ = now;
}

Problem Client::receive(uint32_t now) {
  Problem problem;
  const auto on_packet = [this, &problem](const Packet &packet) {
    if (!problem) problem = handle(packet);
  };
  char buffer[READ_SIZE];
  for (int reads = 0; reads < READS_PER_POLL && !problem; reads++) {
    const int count = stream_.read(buffer, sizeof(buffer));
    if (count == 0) break;
    if (count == Stream::CLOSED) return "no connection to the broker";
    last_heard_ = now;
    if (!reader_.feed({buffer, static_cast<size_t>(count)}, on_packet)) return NOT_MQTT;
  }
  return problem;
}

Problem Client::handle(const Packet &packet) {
  if (phase_ == Phase::CONNECTING) {
    if (Problem problem = check_connack(packet)) return problem;
    phase_ = Phase::CONNECTED;
    failure_.clear();
    listener_.on_connected();
  } else if (packet.type == PacketType::PUBLISH) {
    const std::optional<MqttMessage> message = parse_publish(packet);
    if (!message) return NOT_MQTT;
    listener_.on_message(*message);
  }
  return {};
}

Problem Client::keep_alive(uint32_t now) {
  const bool silent = is_connected() ? now - last_heard_ > SILENCE_LIMIT_MS : now - phase_since_ > CONNECT_TIMEOUT_MS;
  if (silent) return "the broker does not answer";
  if (is_connected() && now - last_ping_ >= PING_INTERVAL_MS) {
    if (outgoing_.size() < MAX_QUEUED) outgoing_ += ping_packet();
    last_ping_ = now;
  }
  return {};
}

void Client::end_session() {
  stream_.close();
  phase_ = Phase::WAITING;
  reader_ = {};
  outgoing_.clear();
  filters_.clear();
}

uint16_t Client::next_packet_id() {
  if (++packet_id_ == 0) packet_id_ = 1;
  return packet_id_;
}

}  // namespace esphome::oxrs::mqtt
