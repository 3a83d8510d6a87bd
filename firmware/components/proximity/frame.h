#pragma once

#include <cstdint>
#include <optional>
#include <span>

#include "mac.h"

namespace esphome::proximity {

using Bytes = std::span<const uint8_t>;

/// The part of an 802.11 header that says who sent a frame to whom.
struct Frame {
  Mac transmitter;
  Mac receiver;
  bool to_access_point;    ///< A data frame from a station.
  bool from_access_point;  ///< A data frame for a station.
};

/// Nothing for a frame that is cut, damaged, or names no transmitter (ACK, CTS).
std::optional<Frame> parse_frame(Bytes bytes);

/// One frame that a device sent or received on our network.
struct Sighting {
  Mac device;
  bool sent;
  std::optional<int8_t> rssi;  ///< Only on a frame that the device sent: any other signal is the router's.
  uint32_t size;
};

/// The value, if a WiFi radio can have measured it. Drivers write 0, -127 or -128 for "unknown".
constexpr std::optional<int8_t> plausible_rssi(int8_t dbm) {
  constexpr int8_t WEAKEST_DBM = -110;
  return dbm >= WEAKEST_DBM && dbm < 0 ? std::optional(dbm) : std::nullopt;
}

/// Nothing unless the frame is data between one station and `bssid`, so probes and neighbours leave no trace.
std::optional<Sighting> sighting_on(Mac bssid, const Frame &frame, std::optional<int8_t> rssi, uint32_t size);

/// An IPv4 address with its first byte highest, and the device that has it.
struct Neighbour {
  Mac mac;
  uint32_t ip;
};

/// The sender of an ARP packet in an unencrypted data frame.
std::optional<Neighbour> parse_arp_sender(Bytes frame);

}  // namespace esphome::proximity
