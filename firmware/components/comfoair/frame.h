#pragma once

#include <cstdint>
#include <functional>
#include <vector>

namespace esphome::comfoair {

using Bytes = std::vector<uint8_t>;

/// The ventilation unit's own address on its bus.
constexpr uint8_t UNIT_NODE = 1;

/// A CAN frame with a 29-bit id.
struct Frame {
  uint32_t id{0};
  bool remote{false};
  Bytes data;

  /// Every kind of frame on this bus ends in the address of its sender.
  uint8_t sender() const { return id & 0x3F; }
};

using FrameSender = std::function<void(const Frame &)>;

}  // namespace esphome::comfoair
