// What a member of the stack does. It forecasts the warped outcome, and the stack takes a
// weighted mean of all the members.
//
// To add one, write a file like member_ridge.cpp, and list it in src/unit_auto.cpp. A
// saved fit finds its members by name, so never change what `predict` makes of an old
// state.
#ifndef RDPS_AUTO_MEMBER_H
#define RDPS_AUTO_MEMBER_H

#include "auto/settings.h"
#include "core/parallel.h"
#include "core/record.h"
#include "core/types.h"
#include "models/table.h"

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace rdps {

struct MemberRows {
  Columns columns;
  Binned binned;
  // The forecasts of the base process, which is fitted before the members. Those of the
  // tuning rows are held out.
  Array base;
};

struct MemberTask {
  const MemberRows& rows;  // in a random order
  const Array& targets;    // centred, and spanning about 1
  const Record& process;   // the base process
  double optimism;         // its own
  const StackSettings& settings;
  Index patch_rows;
  std::uint64_t seed;
};

struct FittedMember {
  Record state;
  Array held_out;       // each row's forecast, made without its target
  double optimism = 0;  // the share by which those still understate the squared error
  double by_trees = 0;  // the share of its forecast that trees make
  bool is_forest =
      false;  // whether its state is trees, of which any few can stand for all
};

struct Member {
  const char* name;
  int place;  // among the members
  // Nothing, if the member does not suit the rows.
  std::optional<FittedMember> (*fit)(const MemberTask& task, Monitor& monitor);
  // A row's forecast must not depend on the other rows.
  Array (*predict)(const Record& state, const MemberRows& rows,
                   const StackSettings& settings, Monitor& monitor);
};

// The member whose leaves tell the second stage which rows are alike. With the boosters'
// leaves too, the scores on the public tables were worse, most of all in the tails.
constexpr const char* kLeafMember = "forest";

// An object of this class adds a member to the list, as the library is loaded.
struct Enrolled {
  explicit Enrolled(const Member& member);
};

const std::vector<Member>& all_members();
const Member& member_named(const std::string& name);

// Leaves grow with the rows, which keeps the trees' size and cost in check.
Growth for_rows(Growth growth, Index rows);
Index for_rows(tuning::Count count, Index rows);

}  // namespace rdps

#endif
