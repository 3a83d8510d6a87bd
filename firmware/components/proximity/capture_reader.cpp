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
  this->buffer_.erase(this->buffer_.begin(), this->buffer_.begin() + static_cast<ptrdiff_t>(this->at_));
  this->at_ = 0;
  if (this->error_ == nullptr)
    this->buffer_.insert(this->buffer_.end(), bytes.begin(), bytes.end());
}

std::optional<Packet> CaptureReader::next() {
  std::optional<Packet> packet;
  while (!packet && this->error_ == nullptr && this->available_() >= EMPTY_BLOCK_SIZE) {
    if (this->format_ == Format::UNKNOWN && this->number_(0) == SECTION_BLOCK)
      this->format_ = Format::PCAPNG;
    const size_t size = this->format_ == Format::PCAPNG ? this->read_pcapng_block_(packet)
                        : this->format_ == Format::PCAP ? this->read_pcap_record_(packet)
                                                        : this->read_file_header_();
    if (size == 0)
      break;
    this->at_ += size;
  }
  return packet;
}

size_t CaptureReader::read_file_header_() {
  this->big_endian_ = this->slice_(0, 1)[0] == PCAP_MICROSECONDS >> 24;
  const uint32_t magic = this->number_(0);
  if (magic != PCAP_MICROSECONDS && magic != PCAP_NANOSECONDS)
    return this->fail_("this is not a pcap or pcapng capture");
  if (this->available_() < PCAP_HEADER_SIZE)
    return 0;
  const auto link_type = static_cast<uint16_t>(this->number_(20));
  if (link_type != RADIOTAP)
    return this->fail_(link_type_problem(link_type));
  this->interfaces_.push_back({link_type, magic == PCAP_NANOSECONDS ? 1000.0 : 1.0});
  this->format_ = Format::PCAP;
  return PCAP_HEADER_SIZE;
}

size_t CaptureReader::read_pcap_record_(std::optional<Packet> &packet) {
  const size_t stored = this->number_(8);
  if (stored > MAX_RECORD_SIZE)
    return this->fail_(DAMAGED);
  if (this->available_() < PCAP_RECORD_SIZE + stored)
    return 0;
  const uint64_t fraction = to_microseconds(this->number_(4), this->interfaces_[0].ticks_per_us);
  packet =
      Packet{this->number_(0) * uint64_t{1000000} + fraction, this->slice_(PCAP_RECORD_SIZE, stored), this->number_(12)};
  return PCAP_RECORD_SIZE + stored;
}

size_t CaptureReader::read_pcapng_block_(std::optional<Packet> &packet) {
  const uint32_t type = this->number_(0);
  if (type == SECTION_BLOCK) {
    this->big_endian_ = this->slice_(8, 1)[0] == BYTE_ORDER_MARK >> 24;
    if (this->number_(8) != BYTE_ORDER_MARK)
      return this->fail_(DAMAGED);
    this->interfaces_.clear();
  }
  const size_t size = this->number_(4);
  if (size < EMPTY_BLOCK_SIZE || size > MAX_RECORD_SIZE || size % 4 != 0)
    return this->fail_(DAMAGED);
  if (this->available_() < size)
    return 0;

  if (type == INTERFACE_BLOCK) {
    if (size < EMPTY_INTERFACE_SIZE || this->interfaces_.size() == MAX_INTERFACES)
      return this->fail_(DAMAGED);
    this->interfaces_.push_back(this->read_interface_(size));
  } else if (type == PACKET_BLOCK) {
    if (size < EMPTY_PACKET_SIZE || this->number_(8) >= this->interfaces_.size() ||
        this->number_(20) > size - EMPTY_PACKET_SIZE)
      return this->fail_(DAMAGED);
    const Interface &interface = this->interfaces_[this->number_(8)];
    if (interface.link_type == RADIOTAP) {
      const uint64_t ticks = uint64_t{this->number_(12)} << 32 | this->number_(16);
      packet =
          Packet{to_microseconds(ticks, interface.ticks_per_us), this->slice_(28, this->number_(20)), this->number_(24)};
    } else if (std::ranges::count(this->interfaces_, RADIOTAP, &Interface::link_type) == 0) {
      return this->fail_(link_type_problem(interface.link_type));
    }
  }
  return size;
}

CaptureReader::Interface CaptureReader::read_interface_(size_t block_size) const {
  Interface interface{static_cast<uint16_t>(this->number_(8, 2)), 1.0};
  for (size_t at = 16; at + 8 < block_size; at += 4 + (this->number_(at + 2, 2) + 3) / 4 * 4) {
    if (this->number_(at, 2) != TIME_UNIT_OPTION)
      continue;
    const uint32_t unit = this->number_(at + 4, 1);
    interface.ticks_per_us = std::pow((unit & 0x80) != 0 ? 2.0 : 10.0, unit & 0x7F) / 1e6;
  }
  return interface;
}

size_t CaptureReader::fail_(const char *reason) {
  this->error_ = reason;
  return 0;
}

uint32_t CaptureReader::number_(size_t offset, size_t size) const {
  const Bytes bytes = this->slice_(offset, size);
  uint32_t value = 0;
  for (size_t i = 0; i < size; i++)
    value = value << 8 | bytes[this->big_endian_ ? i : size - 1 - i];
  return value;
}

}  // namespace esphome::proximity
