// Answers `metasync import`, so that it reads FMUs and units exactly as a run does.
#pragma once

namespace metasync::fmu {

/// Reads one question as JSON from each line of standard input, and writes a line for each:
/// {"answer": …} or {"error": "…"}. fmus/questions.py asks them.
void answer_questions();

}  // namespace metasync::fmu
