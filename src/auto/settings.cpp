#include "auto/settings.h"

#include <cmath>
#include <utility>
#include <vector>

namespace rdps {

namespace {

template <typename Settings>
using Fields = std::vector<std::pair<const char*, double Settings::*>>;

// The name in a saved fit is that of the field.
#define RDPS_FIELD(name) \
  { #name, &Settings::name }

Fields<FamilySettings> family_fields() {
  using Settings = FamilySettings;
  return {RDPS_FIELD(adapts),          RDPS_FIELD(rounds_boxes),
          RDPS_FIELD(components),      RDPS_FIELD(levels),
          RDPS_FIELD(span_levels),     RDPS_FIELD(wild_widths),
          RDPS_FIELD(reach),           RDPS_FIELD(pile_jump),
          RDPS_FIELD(pile_noise),      RDPS_FIELD(heat),
          RDPS_FIELD(box_units),       RDPS_FIELD(level_distance),
          RDPS_FIELD(level_effect),    RDPS_FIELD(mark_share),
          RDPS_FIELD(effect_variance), RDPS_FIELD(effect_odds),
          RDPS_FIELD(largest_error),   RDPS_FIELD(clear_chance),
          RDPS_FIELD(effect_columns),  RDPS_FIELD(clear_window),
          RDPS_FIELD(strong_share),    RDPS_FIELD(strong_gain),
          RDPS_FIELD(slope_variance),  RDPS_FIELD(level_variance),
          RDPS_FIELD(spread_odds),     RDPS_FIELD(largest_size),
          RDPS_FIELD(smallest_size),   RDPS_FIELD(log_limit),
          RDPS_FIELD(rows_for_spread), RDPS_FIELD(rows_for_envelope),
          RDPS_FIELD(linear_reach)};
}

Fields<StackSettings> stack_fields() {
  using Settings = StackSettings;
  return {
      RDPS_FIELD(member_reach),  RDPS_FIELD(farthest_input),    RDPS_FIELD(near_rows),
      RDPS_FIELD(around_rows),   RDPS_FIELD(grid_step),         RDPS_FIELD(grid_reach),
      RDPS_FIELD(tail_stretch),  RDPS_FIELD(farthest_widening), RDPS_FIELD(score_limit),
      RDPS_FIELD(widens_middle), RDPS_FIELD(least_rise)};
}

#undef RDPS_FIELD

template <typename Settings>
Record save_fields(const Settings& settings, const Fields<Settings>& fields) {
  Record out;
  for (const auto& [name, field] : fields) out.add(name, settings.*field);
  return out;
}

template <typename Settings>
Settings load_fields(const Record& record, const Fields<Settings>& fields) {
  require_shape(fields.size() * sizeof(double) == sizeof(Settings));
  Settings out;
  for (const auto& [name, field] : fields) {
    out.*field = record[name].number();
    require_shape(out.*field >= 0);
  }
  return out;
}

}  // namespace

Record FamilySettings::save() const { return save_fields(*this, family_fields()); }
Record StackSettings::save() const { return save_fields(*this, stack_fields()); }

FamilySettings FamilySettings::load(const Record& record) {
  const auto out = load_fields(record, family_fields());
  require_shape(out.components <= 1e3 && out.levels >= 2 && out.levels <= 1e4 &&
                out.span_levels >= 2 && out.span_levels <= 1e4);
  return out;
}

StackSettings StackSettings::load(const Record& record) {
  const auto out = load_fields(record, stack_fields());
  require_shape(out.grid_step >= 0.01 && out.tail_stretch >= out.grid_step &&
                out.grid_reach >= out.tail_stretch && out.around_rows <= 1e6 &&
                out.near_rows <= out.around_rows);
  return out;
}

}  // namespace rdps
