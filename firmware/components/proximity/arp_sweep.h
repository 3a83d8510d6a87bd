#pragma once

#include <cstdint>
#include <optional>

namespace esphome::proximity {

/// Walks round the subnet one address at a time, so that nothing blocks and newcomers are found.
class ArpSweep {
 public:
  static constexpr uint32_t BRISK_MS = 100;
  static constexpr uint32_t IDLE_MS = 1000;

  /// The address to ask for now, if one is due. `brisk` says that a known device still lacks an address.
  std::optional<uint32_t> next(uint32_t now, uint32_t own_ip, uint32_t netmask, bool brisk) {
    const uint32_t host_bits = ~netmask & MAX_HOST_BITS;
    if (own_ip == 0 || host_bits < 3 || now - last_asked_ < (brisk ? BRISK_MS : IDLE_MS)) return std::nullopt;
    last_asked_ = now;
    uint32_t address;
    do {
      host_ = host_ % (host_bits - 1) + 1;
      address = (own_ip & ~host_bits) | host_;
    } while (address == own_ip);
    return address;
  }

 private:
  /// A larger subnet is swept only in the /22 around our own address.
  static constexpr uint32_t MAX_HOST_BITS = 0x3FF;

  uint32_t host_{0};
  uint32_t last_asked_{0};
};

}  // namespace esphome::proximity
