#include "sonoff_remote.h"

namespace esphome::proximity {

using oxrs::Json;

namespace {

/// A Sonoff needs this long between two requests.
constexpr uint32_t REQUEST_GAP_MS = 200;
constexpr uint32_t REPLY_TIMEOUT_MS = 2000;
constexpr size_t MAX_REPLY_SIZE = 2048;
constexpr uint8_t MAX_ATTEMPTS = 3;

const char *word_for(bool on) { return on ? "on" : "off"; }

std::string http_post(const std::string &host, const std::string &route, Json data) {
  const std::string body = Json::object().set("deviceid", "").set("data", std::move(data)).dump();
  return "POST /zeroconf/" + route + " HTTP/1.1\r\nHost: " + host +
         "\r\nContent-Type: application/json\r\nContent-Length: " + std::to_string(body.size()) +
         "\r\nConnection: close\r\n\r\n" + body;
}

Json body_of(std::string_view reply) {
  const size_t end_of_head = reply.find("\r\n\r\n");
  return end_of_head == std::string_view::npos ? Json() : Json::parse(reply.substr(end_of_head + 4));
}

/// Firmware 3.3 sends `data` as a string that holds JSON.
bool reports_state(oxrs::JsonView data, bool on) {
  const Json info = data.is_string() ? Json::parse(data.as_string()) : Json::copy_of(data);
  return info["switch"].as_string() == word_for(on);
}

}  // namespace

void SonoffRemote::press(const Station *nearest, uint16_t port) {
  if (nearest != nullptr && nearest->ip != 0) {
    held_ = Job{nearest->mac, nearest->ip, port, true};
    queue(*held_);
    return;
  }
  latest_.reset();
  outcome_ = nearest == nullptr ? "none-near" : "no-address";
}

void SonoffRemote::release() {
  if (!held_) return;
  held_->on = false;
  queue(*held_);
  held_.reset();
}

/// Behind the job in hand, only the last wish for each switch is kept.
void SonoffRemote::queue(const Job &job) {
  if (!jobs_.empty()) {
    const auto same_switch = [&job](const Job &other) { return other.mac == job.mac; };
    jobs_.erase(std::remove_if(jobs_.begin() + 1, jobs_.end(), same_switch), jobs_.end());
  }
  jobs_.push_back(job);
  latest_ = job;
  outcome_ = "pending";
}

void SonoffRemote::loop(uint32_t now) {
  if (jobs_.empty()) return;
  if (!waiting_) {
    if (now - step_time_ >= REQUEST_GAP_MS) send(now);
    return;
  }
  const bool open = move_bytes();
  const Json body = body_of(reply_);
  if (!body.exists() && open && reply_.size() < MAX_REPLY_SIZE && now - step_time_ < REPLY_TIMEOUT_MS) return;
  connection_.close();
  reply_.clear();
  waiting_ = false;
  step_time_ = now;
  take_reply(body);
}

void SonoffRemote::send(uint32_t now) {
  const Job &job = jobs_.front();
  const std::string ip = format_ip(job.ip);
  request_ = reading_back_ ? http_post(ip, "info", Json::object())
                           : http_post(ip, "switch", Json::object().set("switch", word_for(job.on)));
  connection_.open(ip, job.port);
  waiting_ = true;
  step_time_ = now;
}

/// False once the connection has ended.
bool SonoffRemote::move_bytes() {
  if (!connection_.flush(request_)) return false;
  char piece[256];
  const int size = connection_.read(piece, sizeof(piece));
  if (size > 0) reply_.append(piece, static_cast<size_t>(size));
  return size != oxrs::Stream::CLOSED;
}

void SonoffRemote::take_reply(oxrs::JsonView reply) {
  // A Sonoff answers HTTP 200 to everything, and puts its verdict in `error`.
  const bool accepted = reply["error"].as_int(-1) == 0;
  const bool confirmed = accepted && reading_back_ && reports_state(reply["data"], jobs_.front().on);
  reading_back_ = accepted && !reading_back_;
  if (reading_back_ || (!confirmed && ++attempts_ < MAX_ATTEMPTS)) return;
  attempts_ = 0;
  jobs_.erase(jobs_.begin());
  if (jobs_.empty() && latest_) outcome_ = confirmed ? "confirmed" : "failed";
}

Json SonoffRemote::state() const {
  if (outcome_ == nullptr) return {};
  Json state = Json::object().set("outcome", outcome_);
  if (latest_) state.set("mac", format_mac(latest_->mac)).set("state", word_for(latest_->on));
  return state;
}

}  // namespace esphome::proximity
