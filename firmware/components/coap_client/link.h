#pragma once

#include "request.h"

namespace esphome::coap_client {

/// The value of a Block1 or Block2 option.
struct BlockOption {
  size_t offset;
  /// A power of two from 16 to 1024.
  size_t size;
  bool more;
};

struct Outgoing {
  Method method;
  uint32_t token;
  bool confirmable{true};
  std::optional<uint32_t> observe{};
  std::optional<uint32_t> content_format{};
  std::optional<BlockOption> block1{};
  std::optional<BlockOption> block2{};
  std::optional<uint32_t> size1{};
  std::string_view payload{};
};

struct Incoming {
  uint32_t token;
  int status;
  std::string payload{};
  std::optional<uint32_t> observe{};
  std::optional<uint32_t> max_age{};
  std::optional<BlockOption> block1{};
  std::optional<BlockOption> block2{};
  std::string etag{};
};

/// Carries single messages to one resource and back, with their acknowledgements and resends. It never blocks.
class Link {
 public:
  virtual ~Link() = default;

  virtual void open(const std::string &url) = 0;
  virtual void close() = 0;
  /// Takes the next step towards being open. Only then may anything be sent.
  virtual bool is_ready() = 0;
  /// Why the link is of no more use; null while it is.
  virtual const char *fault() const = 0;
  virtual void send(const Outgoing &message) = 0;
  virtual std::optional<Incoming> receive() = 0;
};

}  // namespace esphome::coap_client
