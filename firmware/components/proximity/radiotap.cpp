#include "radiotap.h"

namespace esphome::proximity {

namespace {

constexpr size_t FIXED_SIZE = 8;
constexpr unsigned FLAGS_BIT = 1;
constexpr unsigned SIGNAL_BIT = 5;
constexpr uint8_t BAD_CHECKSUM = 0x40;
constexpr uint8_t ANOTHER_PRESENCE_WORD = 0x80;

struct Field {
  uint8_t size;
  uint8_t alignment;
};

/// By presence bit: TSFT, flags, rate, channel, FHSS, signal.
constexpr Field FIELDS[] = {{8, 8}, {1, 1}, {1, 1}, {4, 2}, {2, 2}, {1, 1}};

}  // namespace

std::optional<HeardFrame> parse_radiotap(Bytes packet) {
  if (packet.size() < FIXED_SIZE || packet[0] != 0) return std::nullopt;
  const size_t length = packet[2] | packet[3] << 8;
  if (length < FIXED_SIZE || length > packet.size()) return std::nullopt;

  size_t at = FIXED_SIZE;
  while ((packet[at - 1] & ANOTHER_PRESENCE_WORD) != 0) {
    at += 4;
    if (at > length) return std::nullopt;
  }

  HeardFrame heard{packet.subspan(length), std::nullopt};
  for (unsigned bit = 0; bit <= SIGNAL_BIT; bit++) {
    if ((packet[4] >> bit & 1) == 0) continue;
    const Field field = FIELDS[bit];
    at += (field.alignment - at % field.alignment) % field.alignment;
    if (at + field.size > length || (bit == FLAGS_BIT && (packet[at] & BAD_CHECKSUM) != 0)) return std::nullopt;
    if (bit == SIGNAL_BIT) heard.rssi = plausible_rssi(static_cast<int8_t>(packet[at]));
    at += field.size;
  }
  return heard;
}

}  // namespace esphome::proximity
