#pragma once

#include <cstdint>

#include "json.h"
#include "problem.h"

namespace esphome::oxrs {

/// Everything that a device is told at run time and keeps.
struct Settings {
  /// Empty when the device is open.
  std::string password{};
  /// The documents of `POST /api/mqtt` and `POST /api/config`, which do not exist until they are posted.
  Json mqtt{};
  Json config{};
};

/// Two places that keep bytes without power. A write may be cut short at any byte.
class Slots {
 public:
  static constexpr int COUNT = 2;

  virtual ~Slots() = default;
  /// Empty if never written.
  virtual std::string read_slot(int slot) = 0;
  virtual bool write_slot(int slot, std::string_view bytes) = 0;
};

/// Writes to the two slots in turn, so that a power cut leaves either the old settings or the new ones. A slot holds
/// the CRC-32 of the rest in decimal, a newline, and `{"version":1,"sequence":N,"password":..,"mqtt":..,"config":..}`.
/// Every later version must keep that frame and the first three keys: a downgraded device then stays locked.
class SettingsStore {
 public:
  static constexpr int VERSION = 1;

  explicit SettingsStore(Slots &slots) : slots_(slots) {}

  /// If memory runs out, the result is incomplete, which an `AllocationWatch` shows.
  Settings load();
  /// Refuses to replace settings that a newer firmware wrote, or that were not loaded completely.
  Problem save(const Settings &settings);
  /// Saves over both slots, whatever they hold, so that no earlier secret is left.
  Problem reset_to(const Settings &settings);

 private:
  Problem write(const std::string &record);

  Slots &slots_;
  int next_slot_{0};
  int sequence_{0};
  bool holds_newer_version_{false};
  bool load_failed_{false};
};

}  // namespace esphome::oxrs
