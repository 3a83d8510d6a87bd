#pragma once

#include <cstdint>
#include <initializer_list>
#include <vector>

#include "proximity/frame.h"

/// Builders for 802.11 frames and captures of them.
namespace proximity_test {

using esphome::proximity::Mac;
using Buffer = std::vector<uint8_t>;

constexpr Mac ROUTER = 0x020000000001;
constexpr Mac PHONE = 0x06AABBCCDDEE;
constexpr Mac SONOFF = 0xD8F15B000001;

inline Buffer operator+(Buffer head, const Buffer &tail) {
  head.insert(head.end(), tail.begin(), tail.end());
  return head;
}

inline Buffer big_endian(uint64_t value, int size) {
  Buffer bytes;
  for (int i = size - 1; i >= 0; i--) bytes.push_back(static_cast<uint8_t>(value >> 8 * i));
  return bytes;
}

inline Buffer words(std::initializer_list<size_t> values) {
  Buffer bytes;
  for (size_t value : values) {
    for (int i = 0; i < 4; i++) bytes.push_back(static_cast<uint8_t>(value >> 8 * i));
  }
  return bytes;
}

inline Buffer header(uint8_t type, uint8_t flags, Mac receiver, Mac transmitter) {
  return Buffer{type, flags, 0, 0} + big_endian(receiver, 6) + big_endian(transmitter, 6) + big_endian(ROUTER, 6) +
         Buffer{0, 0};
}

inline Buffer sent_by(Mac station, Mac router = ROUTER) { return header(0x08, 0x01, router, station); }
inline Buffer sent_to(Mac station) { return header(0x08, 0x02, station, ROUTER); }

inline Buffer arp_from(Mac station, uint32_t ip) {
  return sent_by(station) + Buffer{0xAA, 0xAA, 3, 0, 0, 0, 8, 6, 0, 1, 8, 0, 6, 4, 0, 2} + big_endian(station, 6) +
         big_endian(ip, 4) + Buffer(10);
}

inline Buffer radiotap(int rssi, const Buffer &frame) {
  return Buffer{0, 0, 9, 0, 0x20, 0, 0, 0, static_cast<uint8_t>(rssi)} + frame;
}

inline Buffer pcap_header(size_t link_type = 127) { return words({0xA1B2C3D4, 0x00040002, 0, 0, 65535, link_type}); }

inline Buffer pcap_record(size_t ms, const Buffer &packet) {
  return words({ms / 1000, ms % 1000 * 1000, packet.size(), packet.size()}) + packet;
}

inline Buffer pcapng_of(Buffer packet, size_t link_type = 127) {
  const size_t stored = packet.size();
  packet.resize((stored + 3) / 4 * 4);
  const size_t size = 32 + packet.size();
  return words({0x0A0D0D0A, 28, 0x1A2B3C4D, 1, 0xFFFFFFFF, 0xFFFFFFFF, 28}) +
         words({1, 28, link_type, 65535, 0x00010009, 3, 28}) + words({6, size, 0, 0, 1500, stored, stored}) + packet +
         words({size});
}

}  // namespace proximity_test
