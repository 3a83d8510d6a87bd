#include "poller.h"

#include <cfloat>

namespace esphome::node_link {
namespace {

constexpr uint32_t TIMEOUT_MS = 4500;
constexpr size_t MAX_REPLY_BYTES = 4096;

/// Reads ESPHome's `{"value":21.5}`, or a bare value. NaN when the other node does not know it either.
std::optional<float> value_in(const std::string &body) {
  const oxrs::Json document = oxrs::Json::parse(body);
  oxrs::JsonView value = document.is_object() ? document["value"] : oxrs::JsonView(document);
  if (value.is_null() || document["state"].as_string() == "NA") return NAN;
  if (value.is_bool()) return value.as_bool() ? 1.0f : 0.0f;
  // Number entities quote their value.
  const oxrs::Json unquoted = oxrs::Json::parse(value.as_string());
  if (value.is_string()) value = unquoted;
  if (!value.is_number() || std::fabs(value.as_number()) > FLT_MAX) return {};
  return static_cast<float>(value.as_number());
}

}  // namespace

void Poller::configure(const Source &source) {
  if (source == source_) return;
  finish("");
  source_ = source;
  url_ = HttpUrl::parse(source.url);
  credentials_.forget();
  asked_ms_.reset();
  set_value(NAN);
}

void Poller::loop(uint32_t now_ms) {
  if (!url_) return;
  if (is_asking_) {
    exchange(now_ms);
  } else if (!asked_ms_ || now_ms - *asked_ms_ >= source_.interval_ms) {
    was_challenged_ = false;
    ask(now_ms);
  }
  if (!std::isnan(value_) && now_ms - read_ms_ > source_.stale_ms) set_value(NAN);
}

void Poller::ask(uint32_t now_ms) {
  const std::string authorization = credentials_.authorization(source_.login, url_->target);
  outgoing_ = "GET " + url_->target + " HTTP/1.1\r\nHost: " + url_->host + ":" + std::to_string(url_->port) + "\r\n";
  if (!authorization.empty()) outgoing_ += "Authorization: " + authorization + "\r\n";
  outgoing_ += "Connection: close\r\n\r\n";
  incoming_.clear();
  stream_.open(url_->host, url_->port);
  is_asking_ = true;
  asked_ms_ = now_ms;
}

void Poller::exchange(uint32_t now_ms) {
  char buffer[256];
  int count = stream_.flush(outgoing_) ? 1 : oxrs::Stream::CLOSED;
  while (count > 0 && incoming_.size() <= MAX_REPLY_BYTES) {
    count = stream_.read(buffer, sizeof(buffer));
    if (count > 0) incoming_.append(buffer, count);
  }
  if (incoming_.size() > MAX_REPLY_BYTES) return finish("the reply is longer than 4 KiB");
  const bool is_closed = count == oxrs::Stream::CLOSED;
  if (const std::optional<HttpReply> reply = HttpReply::parse(incoming_, is_closed)) return take(*reply, now_ms);
  if (is_closed) return finish(incoming_.empty() ? "the node cannot be reached" : "the reply was cut short");
  if (now_ms - *asked_ms_ > TIMEOUT_MS) finish("no answer in time");
}

void Poller::take(const HttpReply &reply, uint32_t now_ms) {
  if (reply.status == 401) {
    if (source_.login.password.empty()) return finish("the node wants a login");
    if (was_challenged_) return finish("the node refused the login");
    if (!credentials_.accept(reply.challenges)) return finish("the node offers neither Basic nor Digest with MD5");
    was_challenged_ = true;
    return ask(now_ms);
  }
  if (reply.status == 0) return finish("the reply is not HTTP");
  if (reply.status != 200) return finish("the node answered with status " + std::to_string(reply.status));
  const std::optional<float> value = value_in(reply.body);
  finish(value ? "" : "the reply holds no number");
  if (!value) return;
  read_ms_ = now_ms;
  set_value(*value);
}

void Poller::finish(std::string error) {
  stream_.close();
  is_asking_ = false;
  error_ = std::move(error);
}

void Poller::set_value(float value) {
  const bool stays_unknown = std::isnan(value) && std::isnan(value_);
  value_ = value;
  if (!stays_unknown) publish_(value);
}

}  // namespace esphome::node_link
