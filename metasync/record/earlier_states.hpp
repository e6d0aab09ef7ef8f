// The saved states of checkpoints before the latest, from which a branch can start.
#pragma once

namespace metasync::record {

/// Call before the latest checkpoint is replaced.
constexpr const char* keep_states =
    "INSERT OR IGNORE INTO earlier_states "
    "SELECT number, simulator, position, state FROM checkpoint_parts WHERE state IS NOT NULL";

/// Binds the number of the latest checkpoint. One whose number divides by 2^k stays for 4 * 2^k
/// rounds, so two are left each time that the age doubles.
constexpr const char* thin_states =
    "DELETE FROM earlier_states WHERE ? - number >= 4 * (number & -number)";

}  // namespace metasync::record
