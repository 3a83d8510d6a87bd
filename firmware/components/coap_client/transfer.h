#pragma once

#include "link.h"

namespace esphome::coap_client {

/// One request on an open link: its payload block by block, then its reply or its notifications block by block.
class Transfer {
 public:
  /// It uses the tokens from `first_token` upwards. `request` and `link` must outlive it.
  Transfer(const Request &request, Link &link, size_t block_size, uint32_t first_token);

  /// Does what is due, and gives the block that has arrived, if any.
  std::optional<Block> step(uint32_t now_ms);
  /// Asks for no more blocks of the reply under way. An observation goes on with the next notification.
  void skip_rest();
  /// Tells the server that an observation has ended.
  void cancel();

  bool is_over() const { return phase_ == Phase::IDLE && !is_observing_; }

 private:
  enum class Phase { UPLOAD, AWAIT_FIRST, DOWNLOAD, AWAIT_NEXT, IDLE };

  void send_payload();
  void ask_for_next_block();
  std::optional<Block> take(Incoming message, uint32_t now_ms);
  bool continues_upload(const Incoming &message);
  bool is_fresh(const Incoming &notification, uint32_t now_ms) const;
  void begin_reply(const Incoming &message, uint32_t now_ms);
  Block deliver(Incoming message);
  Block fail(const char *error);

  const Request &request_;
  Link &link_;
  size_t block_size_;
  const uint32_t observe_token_;
  uint32_t last_token_;
  uint32_t awaited_token_{0};
  Phase phase_{Phase::UPLOAD};
  uint32_t asked_ms_{0};
  size_t uploaded_{0};
  size_t received_{0};
  std::string etag_;
  int restarts_{0};

  bool is_observing_{false};
  uint32_t sequence_{0};
  uint32_t notified_ms_{0};
  uint32_t fresh_for_ms_{0};
};

}  // namespace esphome::coap_client
