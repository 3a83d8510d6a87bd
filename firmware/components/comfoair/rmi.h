#pragma once

#include <optional>

#include "frame.h"

namespace esphome::comfoair {

/// Cuts a remote method invocation (RMI) from `node` to the unit into frames.
std::vector<Frame> rmi_frames(const Bytes &message, uint8_t node, uint8_t sequence);

struct RmiReply {
  bool refused{false};
  /// The answer, or the unit's error code when it refused.
  Bytes data;
};

/// Holds one conversation with the unit: numbers each request and puts its reply together.
class RmiChannel {
 public:
  /// The frames of the next request. A reply to an earlier one no longer counts.
  std::vector<Frame> request(const Bytes &message, uint8_t node);
  /// The reply to the last request, once `frame` completes it.
  std::optional<RmiReply> accept(const Frame &frame);

 private:
  uint8_t node_{0};
  uint8_t sequence_{0};
  bool awaiting_{false};
  uint8_t next_piece_{0};
  Bytes pieces_;
};

}  // namespace esphome::comfoair
