// How a wrapper hands a new worker its descriptors.
#pragma once

namespace metasync::os {

/// A started command finds its control socket and its lifeline at these numbers, and the first
/// parcel on the socket holds the channel's memory and doorbell. A snapshot gets all four in one
/// parcel: memory, doorbell, control socket, lifeline.
constexpr int control_fd = 190;
constexpr int lifeline_fd = 191;
/// Set in the environment of every worker. Behind a launcher that closes descriptors, the worker
/// gets its control socket and lifeline by connecting to the abstract Unix socket of this name.
constexpr const char* worker_variable = "METASYNC_WORKER";
/// The identity of the file that the wrapper has made the worker's standard output and error.
constexpr const char* log_variable = "METASYNC_LOG";

/// On the control socket, a worker sends one of these and a number: a snapshot's position, with
/// its socket; its own process id after resuming from one; or zero, with its OutputBuffer.
constexpr char snapshot_mark = 's';
constexpr char pid_mark = 'p';
constexpr char output_mark = 'o';
/// A worker that is copied for a branch sends this and the ticket, with one end of a socket. The
/// copy gives the other end to the wrapper that adopts it, after `exits_mark`. That wrapper is no
/// ancestor of the copy, and hears there how the copy and its snapshots end. It calls at the ticket
/// with the four descriptors and the log.
constexpr char branch_mark = 'b';
constexpr char exits_mark = 'x';

}  // namespace metasync::os
