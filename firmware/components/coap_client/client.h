#pragma once

#include <memory>
#include <vector>

#include "transfer.h"

namespace esphome::coap_client {

/// Keeps the requests, and gives each a link of its own while it runs. Call it from the main loop only.
class Client {
 public:
  static constexpr size_t MAX_REQUESTS = 16;

  struct Settings {
    size_t block_size;
    /// How long a request may wait for a free link and for its host's address.
    uint32_t request_timeout_ms;
  };

  Client(std::vector<Link *> links, Settings settings, uint32_t random_seed)
      : free_links_(std::move(links)), settings_(settings), next_token_(random_seed) {}

  /// Starts it at the next `loop`. False, with no call of its handler, if MAX_REQUESTS are kept already.
  bool send(Request request);
  /// Each is false if there is no such request. Without `pause`, a request that had no name of its own is forgotten.
  bool stop(const std::string &name, bool pause);
  bool resume(const std::string &name);
  bool remove(const std::string &name);

  void loop(uint32_t now_ms);

 private:
  struct Entry {
    Request request;
    bool is_kept{false};
    bool is_running{true};
    std::optional<uint32_t> queued_ms{};
    Link *link{nullptr};
    std::optional<Transfer> transfer{};
  };

  std::shared_ptr<Entry> find(const std::string &name) const;
  std::optional<Block> step(Entry &entry, uint32_t now_ms);
  void halt(Entry &entry);

  std::vector<Link *> free_links_;
  Settings settings_;
  std::vector<std::shared_ptr<Entry>> entries_;
  uint32_t next_token_;
  uint32_t last_number_{0};
};

}  // namespace esphome::coap_client
