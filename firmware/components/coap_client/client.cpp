#include "client.h"

#include <algorithm>

namespace esphome::coap_client {
namespace {

/// Odd and large, so that the tokens of successive transfers lie far apart.
constexpr uint32_t TOKEN_STRIDE = 0x9E3779B1;

}  // namespace

bool Client::send(Request request) {
  const bool is_named = !request.name.empty();
  if (is_named) remove(request.name);
  if (entries_.size() >= MAX_REQUESTS) return false;
  while (request.name.empty() || find(request.name)) request.name = std::to_string(++last_number_);
  auto entry = std::make_shared<Entry>();
  entry->request = std::move(request);
  entry->is_kept = is_named;
  entries_.push_back(std::move(entry));
  return true;
}

bool Client::stop(const std::string &name, bool pause) {
  const std::shared_ptr<Entry> entry = find(name);
  if (!entry) return false;
  if (entry->transfer) entry->transfer->cancel();
  halt(*entry);
  if (!pause && !entry->is_kept) std::erase(entries_, entry);
  return true;
}

bool Client::resume(const std::string &name) {
  const std::shared_ptr<Entry> entry = find(name);
  if (entry) entry->is_running = true;
  return entry != nullptr;
}

bool Client::remove(const std::string &name) {
  const std::shared_ptr<Entry> entry = find(name);
  return stop(name, /*pause=*/true) && std::erase(entries_, entry) > 0;
}

void Client::loop(uint32_t now_ms) {
  // A handler may add and remove requests, its own too.
  for (const std::shared_ptr<Entry> &entry : std::vector(entries_)) {
    const std::optional<Block> block = entry->is_running ? step(*entry, now_ms) : std::nullopt;
    if (!block) continue;
    const Request &request = entry->request;
    if (block->status == 0 || entry->transfer->is_over()) halt(*entry);
    const bool has_ended = !entry->is_running;
    const bool wants_more = request.on_block && request.on_block(request.name, *block);
    if (entry->transfer && !wants_more) entry->transfer->skip_rest();
    if (entry->transfer ? entry->transfer->is_over() : has_ended && !entry->is_running) {
      halt(*entry);
      if (!entry->is_kept) std::erase(entries_, entry);
    }
  }
}

std::shared_ptr<Client::Entry> Client::find(const std::string &name) const {
  const auto found = std::ranges::find_if(entries_, [&name](const auto &entry) { return entry->request.name == name; });
  return found == entries_.end() ? nullptr : *found;
}

std::optional<Block> Client::step(Entry &entry, uint32_t now_ms) {
  if (!entry.queued_ms) entry.queued_ms = now_ms;
  if (entry.link == nullptr && !free_links_.empty()) {
    entry.link = free_links_.back();
    free_links_.pop_back();
    entry.link->open(entry.request.url);
  }
  if (!entry.transfer && entry.link != nullptr && entry.link->is_ready()) {
    entry.transfer.emplace(entry.request, *entry.link, settings_.block_size, next_token_ += TOKEN_STRIDE);
  }
  if (entry.transfer) return entry.transfer->step(now_ms);
  if (entry.link != nullptr && entry.link->fault() != nullptr) return Block{.error = entry.link->fault()};
  if (now_ms - *entry.queued_ms <= settings_.request_timeout_ms) return {};
  return Block{.error = entry.link == nullptr ? "every connection is in use" : "the host was not found in time"};
}

void Client::halt(Entry &entry) {
  entry.is_running = false;
  entry.queued_ms.reset();
  entry.transfer.reset();
  if (entry.link == nullptr) return;
  entry.link->close();
  free_links_.push_back(entry.link);
  entry.link = nullptr;
}

}  // namespace esphome::coap_client
