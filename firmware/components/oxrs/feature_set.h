#pragma once

#include <vector>

#include "extension.h"

namespace esphome::oxrs {

/// A device's extensions, treated as one.
class FeatureSet {
 public:
  void add(Extension *extension) { extensions_.push_back(extension); }
  auto begin() const { return extensions_.begin(); }
  auto end() const { return extensions_.end(); }

  Json describe() const;
  Json state() const;
  Problem restart_veto() const;

  Json config_schema() const;
  Problem check_config(JsonView config) const;
  void apply_config(JsonView config);
  /// What this firmware can use of a config that another version, or another profile, stored.
  Json usable_part(JsonView config) const;

  /// Includes the keys that the device itself answers, such as `restart`.
  Json command_schema() const;
  Problem check_command(JsonView command) const;
  Json run_command(JsonView command);

 private:
  std::vector<Extension *> extensions_;
};

/// Lays `changes` over `base` as OXRS does with a `conf` message: objects merge by key, and lists of objects by
/// `index`.
Json merge_config(JsonView base, JsonView changes);

}  // namespace esphome::oxrs
