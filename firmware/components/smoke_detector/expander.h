#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>

namespace esphome::smoke_detector {

/// An I2C bus.
class Bus {
 public:
  virtual ~Bus() = default;
  /// Writes, then reads. False if the chip did not answer.
  virtual bool transfer(uint8_t address, const uint8_t *out, size_t out_size, uint8_t *in, size_t in_size) = 0;
};

/// One MCP23017 whose sixteen pins are all pulled-up inputs or all outputs.
///
/// ESPHome's own driver gives up for good on a chip that is missing at boot, and reads a silent chip as low, which
/// here would be an alarm. This one tells a missing chip apart, and takes it back when it answers again.
class Expander {
 public:
  enum class Direction : uint8_t { INPUTS, OUTPUTS };

  Expander(Bus &bus, uint8_t address, Direction direction) : bus_(bus), address_(address), direction_(direction) {}

  /// Sets up a chip that was not present, with its outputs off. Drops one that is silent or has lost its set-up.
  void check();
  std::optional<uint16_t> read();
  /// Sets the outputs and reads them back. A chip that fails is dropped.
  bool write(uint16_t levels);

  bool present() const { return present_; }

 private:
  bool set_up();
  bool is_set_up();
  std::optional<uint16_t> read_pair(uint8_t first_register);
  bool write_pair(uint8_t first_register, uint16_t value);
  bool transfer(const uint8_t *out, size_t out_size, uint8_t *in, size_t in_size);

  Bus &bus_;
  uint8_t address_;
  Direction direction_;
  bool present_{false};
  std::optional<uint16_t> last_levels_;
};

}  // namespace esphome::smoke_detector
