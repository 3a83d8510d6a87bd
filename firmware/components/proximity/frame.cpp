#include "frame.h"

#include <algorithm>
#include <array>

namespace esphome::proximity {

namespace {

enum FrameType : uint8_t { MANAGEMENT, CONTROL, DATA, EXTENSION };

constexpr size_t RECEIVER_AT = 4;
constexpr size_t TRANSMITTER_AT = 10;
constexpr size_t CONTROL_HEADER_SIZE = 16;
constexpr size_t HEADER_SIZE = 24;
constexpr size_t QOS_SIZE = 2;
constexpr uint8_t TO_DS = 0x01;
constexpr uint8_t FROM_DS = 0x02;
constexpr uint8_t PROTECTED = 0x40;
constexpr uint8_t QOS_SUBTYPE = 0x80;
constexpr Mac GROUP_BIT = Mac{1} << 40;

/// LLC/SNAP for ARP, then the fixed start of an ARP packet for IPv4 over Ethernet.
constexpr std::array<uint8_t, 14> ARP_PREFIX{0xAA, 0xAA, 3, 0, 0, 0, 0x08, 0x06, 0, 1, 0x08, 0, 6, 4};
constexpr size_t ARP_SENDER_AT = 16;
constexpr size_t ARP_SENDER_END = 26;

FrameType type_of(Bytes frame) { return static_cast<FrameType>(frame[0] >> 2 & 3); }

/// Block ack, its request, PS-Poll and RTS.
bool is_control_with_transmitter(uint8_t subtype) { return subtype >= 8 && subtype <= 11; }

}  // namespace

std::optional<Frame> parse_frame(Bytes bytes) {
  if (bytes.size() < CONTROL_HEADER_SIZE || (bytes[0] & 3) != 0) return std::nullopt;
  const FrameType type = type_of(bytes);
  if (type == EXTENSION || (type == CONTROL ? !is_control_with_transmitter(bytes[0] >> 4) : bytes.size() < HEADER_SIZE))
    return std::nullopt;

  Mac transmitter = read_mac(&bytes[TRANSMITTER_AT]);
  // 802.11ac sets the group bit of a control frame's transmitter to signal its bandwidth.
  if (type == CONTROL) transmitter &= ~GROUP_BIT;
  if (!is_individual(transmitter)) return std::nullopt;
  const uint8_t direction = type == DATA ? bytes[1] & (TO_DS | FROM_DS) : 0;
  return Frame{transmitter, read_mac(&bytes[RECEIVER_AT]), direction == TO_DS, direction == FROM_DS};
}

std::optional<Sighting> sighting_on(Mac bssid, const Frame &frame, std::optional<int8_t> rssi, uint32_t size) {
  if (frame.to_access_point && frame.receiver == bssid && frame.transmitter != bssid)
    return Sighting{frame.transmitter, true, rssi, size};
  if (frame.from_access_point && frame.transmitter == bssid && is_individual(frame.receiver))
    return Sighting{frame.receiver, false, std::nullopt, size};
  return std::nullopt;
}

std::optional<Neighbour> parse_arp_sender(Bytes frame) {
  if (frame.size() < HEADER_SIZE || type_of(frame) != DATA || (frame[1] & PROTECTED) != 0) return std::nullopt;
  const size_t header_size = HEADER_SIZE + ((frame[0] & QOS_SUBTYPE) != 0 ? QOS_SIZE : 0);
  if (frame.size() < header_size + ARP_SENDER_END) return std::nullopt;
  const Bytes body = frame.subspan(header_size);
  if (!std::equal(ARP_PREFIX.begin(), ARP_PREFIX.end(), body.begin())) return std::nullopt;

  Neighbour sender{read_mac(&body[ARP_SENDER_AT]), 0};
  for (uint8_t byte : body.subspan(ARP_SENDER_AT + 6, 4)) sender.ip = sender.ip << 8 | byte;
  return sender;
}

}  // namespace esphome::proximity
