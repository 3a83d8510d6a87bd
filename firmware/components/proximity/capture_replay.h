#pragma once

#include <functional>

#include "capture_reader.h"
#include "radio.h"

namespace esphome::proximity {

/// Stands in for the radio: plays a capture at its own pace, through the parser that a chip uses.
class CaptureReplay : public Radio {
 public:
  /// Gives the next piece of a capture, and an empty one at its end.
  using Source = std::function<std::vector<uint8_t>()>;

  /// Drops whatever was playing.
  void play(Source source);
  bool is_playing() const { return source_ != nullptr; }
  /// Why the last capture ended early, or null.
  const char *problem() const { return problem_; }

  /// Without this, our network is that of the first data frame.
  void set_bssid(Mac bssid) { bssid_ = bssid; }

  void poll(uint32_t now, Tracker &tracker, bool resolve_ip) override;
  Mac bssid() const override { return bssid_; }

 private:
  std::optional<Packet> read_packet();
  void hear(uint32_t now, const Packet &packet, Tracker &tracker, bool resolve_ip);

  struct Start {
    uint32_t now;
    uint64_t time_us;
  };

  Source source_;
  CaptureReader reader_;
  std::optional<Packet> pending_;
  std::optional<Start> start_;
  const char *problem_{nullptr};
  Mac bssid_{0};
};

}  // namespace esphome::proximity
