#pragma once

#include "frame.h"

namespace esphome::proximity {

/// An 802.11 frame and the signal that it was heard with.
struct HeardFrame {
  Bytes frame;
  std::optional<int8_t> rssi;  ///< Nothing on a frame that the capturing host sent itself.
};

/// Splits a captured packet at the end of its radiotap header. Nothing if that is cut or flags a bad checksum.
std::optional<HeardFrame> parse_radiotap(Bytes packet);

}  // namespace esphome::proximity
