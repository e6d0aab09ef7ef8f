#include "wrapper-sdk/src/c_generators.hpp"

#include <algorithm>
#include <cstdlib>
#include <cstring>

namespace metasync {

CGenerators CGenerators::present() {
  CGenerators state;
  std::array<std::int32_t, 2> stand_in{};
  // A table that is taken out of use gets its kind and its place written into its first word.
  char* table = initstate(1, reinterpret_cast<char*>(stand_in.data()), sizeof stand_in);
  constexpr std::array<std::size_t, 5> bytes_of_kind = {8, 32, 64, 128, 256};
  std::memcpy(state.table_.data(), table, sizeof(std::int32_t));
  std::memcpy(state.table_.data(), table, bytes_of_kind[state.table_[0] % bytes_of_kind.size()]);
  setstate(table);
  std::copy_n(seed48(state.seed_.data()), state.seed_.size(), state.seed_.begin());
  seed48(state.seed_.data());
  return state;
}

void CGenerators::exchange() {
  idle_table_ =
      setstate(idle_table_ != nullptr ? idle_table_ : reinterpret_cast<char*>(table_.data()));
  std::copy_n(seed48(seed_.data()), seed_.size(), seed_.begin());
}

}  // namespace metasync
