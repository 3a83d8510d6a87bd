#pragma once

#include "json.h"
#include "problem.h"

namespace esphome::oxrs {

/// Checks a document against the part of JSON Schema that OXRS devices use: `type` (a name or a list), `enum`,
/// `minimum`, `maximum`, `minLength`, `maxLength` (in bytes), `items`, `minItems`, `maxItems`, `properties` and
/// `required`. An object that has `properties` may hold no other key. The problem names the place, such as
/// `inputs[2].type`, and never quotes the value, which may be a secret.
Problem check_schema(JsonView schema, JsonView document);

}  // namespace esphome::oxrs
