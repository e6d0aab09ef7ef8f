// Sends a worker's large arrays as references, and keeps each until the daemon has taken it.
#pragma once

#include "metasync/protocol/frames.hpp"

namespace metasync {

class ArrayLender {
 public:
  /// Call just before the reply is sent.
  void lend(wire::Done& done) {
    // The reports of an earlier epoch may never be read: this may be a copy of a killed process.
    std::erase_if(loans_, [&](const Loan& loan) {
      return loan.epoch != done.epoch || !wire::is_on_loan(loan.reference);
    });
    for (wire::Write& write : done.writes) {
      if (write.value.block() == nullptr) continue;
      if (Value array = wire::refer(write.value, true); !array.is_null())
        loans_.push_back({done.epoch, write.value, std::move(array)});
    }
  }

 private:
  struct Loan {
    std::uint32_t epoch = 0;
    Value reference;
    Value array;
  };

  std::vector<Loan> loans_;
};

}  // namespace metasync
