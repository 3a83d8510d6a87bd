#pragma once

#include "request.h"

namespace esphome::coap_client {

/// What `on_response` and `on_error` learn, besides the payload.
struct Response {
  /// 205 for 2.05; 0 when there was no reply.
  int status_code{0};
  /// The bytes received, captured or not.
  size_t content_length{0};
  /// From the start of the request to the end of its first reply; for later ones, from their first block.
  uint32_t duration_ms{0};
  /// The reply is longer than the buffer. The payload is its beginning, and the rest was not fetched.
  bool truncated{false};
  std::string error{};

  bool is_success() const { return status_code / 100 == 2; }
};

/// Joins the blocks of each reply, up to a limit.
class Collector {
 public:
  /// Without a limit it only counts.
  Collector(std::optional<size_t> limit, uint32_t now_ms) : limit_(limit), started_ms_(now_ms) {}

  /// Gives the response once it is complete, has filled the buffer or has failed.
  std::optional<Response> add(const Block &block, uint32_t now_ms) {
    if (!started_ms_) started_ms_ = now_ms;
    if (block.offset == 0) payload_.clear();
    const size_t length = block.offset + block.data.size();
    if (limit_) payload_.append(block.data, 0, *limit_ - payload_.size());
    const bool truncated = limit_ && length + (block.is_last ? 0 : 1) > *limit_;
    if (!block.is_last && !truncated) return {};
    const uint32_t duration_ms = now_ms - *started_ms_;
    started_ms_.reset();
    return Response{block.status, truncated ? *limit_ : length, duration_ms, truncated, block.error};
  }

  std::string take_payload() { return std::move(payload_); }

 private:
  std::optional<size_t> limit_;
  std::optional<uint32_t> started_ms_;
  std::string payload_;
};

}  // namespace esphome::coap_client
