#pragma once

#include <cstdint>

#include "http_message.h"
#include "problem.h"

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

Problem check_uploader(const HttpRequest &head);
void set_access_point_password(const std::string &password);
void forget_wifi();

}  // namespace esphome::oxrs::machine
