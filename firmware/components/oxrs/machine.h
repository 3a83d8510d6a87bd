#pragma once

#include <cstdint>

#include "json.h"

/// What differs between a chip and the host: machine_esp32.cpp and machine_host.cpp each define all of it.
namespace esphome::oxrs::machine {

struct Ports {
  uint16_t rest;
  uint16_t api;
  uint16_t ota;
};

/// The ports to listen on, given those that were compiled in.
Ports ports(Ports compiled);

std::string read_slot(int slot);
bool write_slot(int slot, std::string_view bytes);

/// The adopt payload's `system` and `network`.
Json system();
Json network();

/// Without a password, the access point has no upload page, and opens only on a board that has no WiFi login.
void set_access_point_password(const std::string &password);
/// A roaming scan takes the radio off its channel. Calls must come in pairs.
void suppress_roaming(bool suppress);
void forget_wifi();

}  // namespace esphome::oxrs::machine
