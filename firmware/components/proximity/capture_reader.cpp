#include "capture_reader.h"

#include <algorithm>
#include <cmath>

namespace esphome::proximity {

namespace {

constexpr uint32_t PCAP_MICROSECONDS = 0xA1B2C3D4;
constexpr uint32_t PCAP_NANOSECONDS = 0xA1B23C4D;
constexpr size_t PCAP_HEADER_SIZE = 24;
constexpr size_t PCAP_RECORD_SIZE = 16;

constexpr uint32_t SECTION_BLOCK = 0x0A0D0D0A;
constexpr uint32_t INTERFACE_BLOCK = 1;
constexpr uint32_t PACKET_BLOCK = 6;
constexpr uint32_t BYTE_ORDER_MARK = 0x1A2B3C4D;
constexpr uint16_t TIME_UNIT_OPTION = 9;
constexpr size_t EMPTY_BLOCK_SIZE = 12;
constexpr size_t EMPTY_INTERFACE_SIZE = 20;
constexpr size_t EMPTY_PACKET_SIZE = 32;

constexpr uint16_t ETHERNET = 1;
constexpr uint16_t RADIOTAP = 127;
constexpr size_t MAX_RECORD_SIZE = 1 << 20;
constexpr size_t MAX_INTERFACES = 1024;
constexpr double MAX_TIME_US = 1e18;

constexpr const char *DAMAGED = "the capture is damaged";

const char *link_type_problem(uint16_t link_type) {
  return link_type == ETHERNET ? "an Ethernet capture has no signal strength: capture in monitor mode"
                               : "the capture has no radiotap headers, so no signal strength";
}

uint64_t to_microseconds(uint64_t ticks, double ticks_per_us) {
  return static_cast<uint64_t>(std::min(static_cast<double>(ticks) / ticks_per_us, MAX_TIME_US));
}

}  // namespace

void CaptureReader::feed(Bytes bytes) {
  buffer_.erase(buffer_.begin(), buffer_.begin() + static_cast<ptrdiff_t>(at_));
  at_ = 0;
  if (error_ == nullptr) buffer_.insert(buffer_.end(), bytes.begin(), bytes.end());
}

std::optional<Packet> CaptureReader::next() {
  std::optional<Packet> packet;
  while (!packet && error_ == nullptr && available() >= EMPTY_BLOCK_SIZE) {
    if (format_ == Format::UNKNOWN && number(0) == SECTION_BLOCK) format_ = Format::PCAPNG;
    const size_t size = format_ == Format::PCAPNG ? read_pcapng_block(packet)
                        : format_ == Format::PCAP ? read_pcap_record(packet)
                                                  : read_file_header();
    if (size == 0) break;
    at_ += size;
  }
  return packet;
}

size_t CaptureReader::read_file_header() {
  big_endian_ = slice(0, 1)[0] == PCAP_MICROSECONDS >> 24;
  const uint32_t magic = number(0);
  if (magic != PCAP_MICROSECONDS && magic != PCAP_NANOSECONDS) return fail("this is not a pcap or pcapng capture");
  if (available() < PCAP_HEADER_SIZE) return 0;
  const auto link_type = static_cast<uint16_t>(number(20));
  if (link_type != RADIOTAP) return fail(link_type_problem(link_type));
  interfaces_.push_back({link_type, magic == PCAP_NANOSECONDS ? 1000.0 : 1.0});
  format_ = Format::PCAP;
  return PCAP_HEADER_SIZE;
}

size_t CaptureReader::read_pcap_record(std::optional<Packet> &packet) {
  const size_t stored = number(8);
  if (stored > MAX_RECORD_SIZE) return fail(DAMAGED);
  if (available() < PCAP_RECORD_SIZE + stored) return 0;
  const uint64_t fraction = to_microseconds(number(4), interfaces_[0].ticks_per_us);
  packet = Packet{number(0) * uint64_t{1000000} + fraction, slice(PCAP_RECORD_SIZE, stored), number(12)};
  return PCAP_RECORD_SIZE + stored;
}

size_t CaptureReader::read_pcapng_block(std::optional<Packet> &packet) {
  const uint32_t type = number(0);
  if (type == SECTION_BLOCK) {
    big_endian_ = slice(8, 1)[0] == BYTE_ORDER_MARK >> 24;
    if (number(8) != BYTE_ORDER_MARK) return fail(DAMAGED);
    interfaces_.clear();
  }
  const size_t size = number(4);
  if (size < EMPTY_BLOCK_SIZE || size > MAX_RECORD_SIZE || size % 4 != 0) return fail(DAMAGED);
  if (available() < size) return 0;

  if (type == INTERFACE_BLOCK) {
    if (size < EMPTY_INTERFACE_SIZE || interfaces_.size() == MAX_INTERFACES) return fail(DAMAGED);
    interfaces_.push_back(read_interface(size));
  } else if (type == PACKET_BLOCK) {
    if (size < EMPTY_PACKET_SIZE || number(8) >= interfaces_.size() || number(20) > size - EMPTY_PACKET_SIZE)
      return fail(DAMAGED);
    const Interface &interface = interfaces_[number(8)];
    if (interface.link_type == RADIOTAP) {
      const uint64_t ticks = uint64_t{number(12)} << 32 | number(16);
      packet = Packet{to_microseconds(ticks, interface.ticks_per_us), slice(28, number(20)), number(24)};
    } else if (std::ranges::count(interfaces_, RADIOTAP, &Interface::link_type) == 0) {
      return fail(link_type_problem(interface.link_type));
    }
  }
  return size;
}

CaptureReader::Interface CaptureReader::read_interface(size_t block_size) const {
  Interface interface{static_cast<uint16_t>(number(8, 2)), 1.0};
  for (size_t at = 16; at + 8 < block_size; at += 4 + (number(at + 2, 2) + 3) / 4 * 4) {
    if (number(at, 2) != TIME_UNIT_OPTION) continue;
    const uint32_t unit = number(at + 4, 1);
    interface.ticks_per_us = std::pow((unit & 0x80) != 0 ? 2.0 : 10.0, unit & 0x7F) / 1e6;
  }
  return interface;
}

size_t CaptureReader::fail(const char *reason) {
  error_ = reason;
  return 0;
}

uint32_t CaptureReader::number(size_t offset, size_t size) const {
  const Bytes bytes = slice(offset, size);
  uint32_t value = 0;
  for (size_t i = 0; i < size; i++) value = value << 8 | bytes[big_endian_ ? i : size - 1 - i];
  return value;
}

}  // namespace esphome::proximity
