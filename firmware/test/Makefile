# Builds the unit tests of the portable C++. test/integration/firmware/unit.test.ts drives it, and passes BUILD and PORTABLE.
#   make $(BUILD)/AREA.test   the tests in AREA/, under ASan and UBSan
#   make arm                  every portable file, for a target whose integer types are the ESP32's

CCACHE := $(shell command -v ccache)
FLAGS := -std=gnu++20 -Wall -Wextra -Werror -MMD -MP -I../components
SANITIZE := -g1 -fsanitize=address,undefined -fno-sanitize-recover=all -D_GLIBCXX_ASSERTIONS
CJSON_HEADERS := $(shell pkg-config --variable=includedir libcjson 2>/dev/null || echo /usr/include)/cjson

LIBRARY_OBJECTS := $(PORTABLE:%.cpp=$(BUILD)/components/%.o)
area_objects = $(patsubst %.cpp,$(BUILD)/tests/%.o,support.cpp $(wildcard $(1)/*.cpp))

.PHONY: arm
.SECONDARY:
.SECONDEXPANSION:

$(BUILD)/%.test: $$(call area_objects,$$*) $(BUILD)/portable.a
	$(CXX) $(SANITIZE) $^ -lcjson -o $@

$(BUILD)/portable.a: $(LIBRARY_OBJECTS)
	rm -f $@ && $(AR) qcs $@ $^

$(BUILD)/components/%.o: ../components/%.cpp
	@mkdir -p $(@D)
	$(CCACHE) $(CXX) $(FLAGS) $(SANITIZE) -c $< -o $@

$(BUILD)/tests/%.o: %.cpp
	@mkdir -p $(@D)
	$(CCACHE) $(CXX) $(FLAGS) $(SANITIZE) -I. -DDOCTEST_CONFIG_SUPER_FAST_ASSERTS -c $< -o $@

arm: $(PORTABLE:%.cpp=$(BUILD)/arm/%.o)

# The ESP32's loop has a stack of 12 KiB, which ESPHome's own calls share.
$(BUILD)/arm/%.o: ../components/%.cpp
	@mkdir -p $(@D)
	$(CCACHE) arm-none-eabi-g++ $(FLAGS) -fno-exceptions -fno-rtti -Wno-psabi -Wstack-usage=2048 \
		-idirafter $(CJSON_HEADERS) -c $< -o $@

-include $(wildcard $(BUILD)/*/*.d $(BUILD)/*/*/*.d)
