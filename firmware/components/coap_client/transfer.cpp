#include "transfer.h"

#include <algorithm>

namespace esphome::coap_client {
namespace {

constexpr uint32_t REGISTER = 0;
constexpr uint32_t DEREGISTER = 1;
constexpr size_t LARGEST_BLOCK = 1024;
constexpr int CONTINUE = 231;
constexpr int MAX_RESTARTS = 3;
constexpr uint32_t DEFAULT_MAX_AGE_S = 60;
constexpr uint32_t LONGEST_MAX_AGE_S = 86'400;
// RFC 7641, section 3.4.
constexpr uint32_t SEQUENCE_MASK = 0xFFFFFF;
constexpr uint32_t SEQUENCE_LIFETIME_MS = 128'000;

bool is_success(const Incoming &message) { return message.status / 100 == 2; }
bool only_reads(Method method) { return method == Method::GET || method == Method::FETCH; }

}  // namespace

Transfer::Transfer(const Request &request, Link &link, size_t block_size, uint32_t first_token)
    : request_(request), link_(link), block_size_(block_size), observe_token_(first_token), last_token_(first_token) {}

std::optional<Block> Transfer::step(uint32_t now_ms) {
  // A server that restarted has forgotten its observers, and says nothing.
  if (phase_ == Phase::IDLE && is_observing_ && now_ms - notified_ms_ > fresh_for_ms_) phase_ = Phase::UPLOAD;
  if (phase_ == Phase::UPLOAD || phase_ == Phase::DOWNLOAD) {
    asked_ms_ = now_ms;
    phase_ == Phase::UPLOAD ? send_payload() : ask_for_next_block();
  }
  if (std::optional<Incoming> message = link_.receive()) {
    if (std::optional<Block> block = take(std::move(*message), now_ms)) return block;
  }
  if (const char *fault = link_.fault()) return fail(fault);
  const bool is_waiting = phase_ == Phase::AWAIT_FIRST || phase_ == Phase::AWAIT_NEXT;
  if (is_waiting && now_ms - asked_ms_ > request_.response_timeout_ms) return fail("no answer in time");
  return {};
}

void Transfer::skip_rest() {
  if (phase_ == Phase::DOWNLOAD) phase_ = Phase::IDLE;
}

void Transfer::cancel() {
  if (!request_.observe || link_.fault() != nullptr) return;
  link_.send({.method = request_.method, .token = observe_token_, .confirmable = false, .observe = DEREGISTER});
}

void Transfer::send_payload() {
  const std::string_view payload = request_.payload;
  const bool more = uploaded_ + block_size_ < payload.size();
  const bool registers = request_.observe && !more;
  awaited_token_ = registers ? observe_token_ : ++last_token_;
  Outgoing message{.method = request_.method,
                   .token = awaited_token_,
                   .content_format = request_.content_format,
                   .payload = payload.substr(uploaded_, block_size_)};
  if (registers) message.observe = REGISTER;
  if (payload.size() > block_size_) {
    message.block1 = {uploaded_, block_size_, more};
    message.size1 = payload.size();
  }
  if (!more && only_reads(request_.method) && block_size_ < LARGEST_BLOCK) message.block2 = {0, block_size_, false};
  link_.send(message);
  phase_ = Phase::AWAIT_FIRST;
}

void Transfer::ask_for_next_block() {
  awaited_token_ = ++last_token_;
  Outgoing message{.method = request_.method, .token = awaited_token_, .block2 = {{received_, block_size_, false}}};
  // The payload of a FETCH is part of what it asks for.
  if (request_.method == Method::FETCH && request_.payload.size() <= block_size_) {
    message.content_format = request_.content_format;
    message.payload = request_.payload;
  }
  link_.send(message);
  phase_ = Phase::AWAIT_NEXT;
}

std::optional<Block> Transfer::take(Incoming message, uint32_t now_ms) {
  const bool is_awaited = message.token == awaited_token_;
  if (is_awaited && phase_ == Phase::AWAIT_FIRST) {
    if (continues_upload(message)) return {};
    if (message.status == CONTINUE) return fail("the server wants more than the whole payload");
    begin_reply(message, now_ms);
  } else if (is_observing_ && message.token == observe_token_ && is_fresh(message, now_ms)) {
    begin_reply(message, now_ms);
  } else if (!is_awaited || phase_ != Phase::AWAIT_NEXT) {
    return {};
  } else if (!is_success(message)) {
    received_ = 0;
  } else if (received_ == 0 || etag_.empty() || message.etag.empty() || message.etag == etag_) {
    if (received_ == 0) etag_ = message.etag;
  } else {
    if (!only_reads(request_.method) || ++restarts_ > MAX_RESTARTS) return fail("the reply changed in mid-transfer");
    received_ = 0;
    phase_ = Phase::DOWNLOAD;
    return {};
  }
  return deliver(std::move(message));
}

bool Transfer::continues_upload(const Incoming &message) {
  if (!is_success(message) || uploaded_ + block_size_ >= request_.payload.size()) return false;
  uploaded_ += block_size_;
  if (message.block1) block_size_ = std::min(block_size_, message.block1->size);
  phase_ = Phase::UPLOAD;
  return true;
}

bool Transfer::is_fresh(const Incoming &notification, uint32_t now_ms) const {
  if (!notification.observe || now_ms - notified_ms_ > SEQUENCE_LIFETIME_MS) return true;
  const uint32_t ahead = (*notification.observe - sequence_) & SEQUENCE_MASK;
  return ahead > 0 && ahead <= SEQUENCE_MASK / 2;
}

void Transfer::begin_reply(const Incoming &message, uint32_t now_ms) {
  uploaded_ = 0;
  received_ = 0;
  restarts_ = 0;
  etag_ = message.etag;
  is_observing_ = request_.observe && message.observe && is_success(message);
  sequence_ = message.observe.value_or(0);
  notified_ms_ = now_ms;
  const uint32_t max_age_s = std::min(message.max_age.value_or(DEFAULT_MAX_AGE_S), LONGEST_MAX_AGE_S);
  fresh_for_ms_ = max_age_s * 1000 + request_.response_timeout_ms;
}

Block Transfer::deliver(Incoming message) {
  const BlockOption place = message.block2.value_or(BlockOption{0, block_size_, false});
  if (place.offset != received_ || (place.more && message.payload.size() != place.size)) {
    return fail("the server sent a block that does not fit");
  }
  received_ += message.payload.size();
  if (place.more) block_size_ = std::min(block_size_, place.size);
  phase_ = place.more ? Phase::DOWNLOAD : Phase::IDLE;
  return {.status = message.status, .data = std::move(message.payload), .offset = place.offset, .is_last = !place.more};
}

Block Transfer::fail(const char *error) {
  phase_ = Phase::IDLE;
  is_observing_ = false;
  return {.error = error};
}

}  // namespace esphome::coap_client
