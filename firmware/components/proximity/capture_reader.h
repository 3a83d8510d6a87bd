#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "frame.h"

namespace esphome::proximity {

/// A radiotap packet of a capture. `bytes` lasts until the reader is next fed.
struct Packet {
  uint64_t time_us;
  Bytes bytes;
  uint32_t original_size;  ///< Larger than `bytes` when the capture had a snap length.
};

/// Reads pcap and pcapng, in either byte order, from bytes that arrive in pieces of any size.
class CaptureReader {
 public:
  void feed(Bytes bytes);

  /// The next whole packet. Nothing when more bytes are needed, or after an error.
  std::optional<Packet> next();

  /// Why the rest cannot be read, or null.
  const char *error() const { return error_; }

  /// Whether the bytes so far end in the middle of a record.
  bool is_cut() const { return at_ < buffer_.size(); }

 private:
  enum class Format : uint8_t { UNKNOWN, PCAP, PCAPNG };

  struct Interface {
    uint16_t link_type;
    double ticks_per_us;
  };

  // Each reads the record at the cursor and returns its size, or 0 if it is not whole or not valid.
  size_t read_file_header();
  size_t read_pcap_record(std::optional<Packet> &packet);
  size_t read_pcapng_block(std::optional<Packet> &packet);

  Interface read_interface(size_t block_size) const;
  size_t fail(const char *reason);
  size_t available() const { return buffer_.size() - at_; }
  uint32_t number(size_t offset, size_t size = 4) const;
  Bytes slice(size_t offset, size_t size) const { return Bytes(buffer_).subspan(at_ + offset, size); }

  std::vector<uint8_t> buffer_;
  size_t at_{0};
  Format format_{Format::UNKNOWN};
  bool big_endian_{false};
  std::vector<Interface> interfaces_;
  const char *error_{nullptr};
};

}  // namespace esphome::proximity
