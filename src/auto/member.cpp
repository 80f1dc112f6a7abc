#include "auto/member.h"

#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace rdps {

namespace {

std::vector<Member>& enrolled() {
  static std::vector<Member> members;
  return members;
}

}  // namespace

Enrolled::Enrolled(const Member& member) {
  const auto is_later = [&](const Member& other) { return other.place > member.place; };
  enrolled().insert(std::find_if(enrolled().begin(), enrolled().end(), is_later), member);
}

const std::vector<Member>& all_members() { return enrolled(); }

const Member& member_named(const std::string& name) {
  for (const Member& member : enrolled()) {
    if (name == member.name) return member;
  }
  throw std::invalid_argument("there is no member `" + name + "`");
}

Growth for_rows(Growth growth, Index rows) {
  const double excess =
      std::max(static_cast<double>(rows) / tuning::kRowsOfSmallLeaves, 1.0);
  growth.least_rows = static_cast<int>(std::ceil(growth.least_rows * std::sqrt(excess)));
  return growth;
}

Index for_rows(tuning::Count count, Index rows) {
  return rows > tuning::kManyRows ? count.with_many_rows : count.usual;
}

}  // namespace rdps
