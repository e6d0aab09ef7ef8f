// The web server of `run --watch`: watch RECORD PORT.
//
// Its standard output is a socket to the daemon. It writes one line there, the page's address or an
// error. A byte back says that the record is complete, and the socket's end that it must go.
#include <httplib.h>
#include <sys/socket.h>
#include <unistd.h>

#include <iostream>

#include "metasync/os/local_socket.hpp"
#include "metasync/report/page.hpp"
#include "metasync/report/watch/live.hpp"

namespace metasync::report {
namespace {

using httplib::Request;
using httplib::Response;
using namespace std::chrono_literals;

constexpr const char* loopback = "127.0.0.1";
constexpr std::size_t threads = 16;
/// A page that has asked nothing for this long counts as closed.
constexpr Nanos patience = 3'000'000'000;

/// The open pages, so that each can fetch the run's end before the server goes.
class Audience {
 public:
  void arrive(const std::string& page) { change(page, 1); }
  void leave(const std::string& page) { change(page, -1); }
  void dismiss(const std::string& page) {
    const std::lock_guard lock(mutex_);
    pages_.erase(page);
  }
  bool is_empty() {
    const std::lock_guard lock(mutex_);
    std::erase_if(pages_, [](const auto& page) {
      return page.second.requests <= 0 && os::now() - page.second.heard > patience;
    });
    return pages_.empty();
  }

 private:
  struct Visit {
    int requests = 0;
    Nanos heard = 0;
  };

  void change(const std::string& page, int by) {
    if (page.empty()) return;
    const std::lock_guard lock(mutex_);
    pages_[page] = {pages_[page].requests + by, os::now()};
  }

  std::mutex mutex_;
  std::map<std::string, Visit> pages_;
};

/// Compares in a time that does not tell how much matched.
bool starts_with_secret(std::string_view text, std::string_view secret) {
  if (text.size() < secret.size()) return false;
  unsigned difference = 0;
  for (std::size_t i = 0; i < secret.size(); ++i)
    difference |= static_cast<unsigned char>(text[i] ^ secret[i]);
  return difference == 0;
}

/// Another site's script has its own origin, or its own name if it pointed that at this machine.
/// Any port will do, since a tunnel may have another.
bool is_from_own_page(const Request& request) {
  const std::string host = request.get_header_value("Host");
  const std::string name = host.substr(0, host.rfind(':'));
  return (name == loopback || name == "localhost" || name == "[::1]") &&
         (!request.has_header("Origin") || request.get_header_value("Origin") == "http://" + host);
}

/// Given as a provider, since the library would spend the run's time compressing anything else.
void reply(Response& response, int status, std::string body, const char* type = "text/plain") {
  response.status = body.empty() ? 204 : status;
  if (body.empty()) return;
  const std::size_t size = body.size();
  response.set_content_provider(
      size, cat(type, "; charset=utf-8").c_str(),
      [body = std::move(body)](std::size_t from, std::size_t length, httplib::DataSink& sink) {
        return from + length <= body.size() && sink.write(body.data() + from, length);
      });
}

class Site {
 public:
  explicit Site(const std::string& record) : live_(record) {}

  /// Gives the page's address.
  std::string bind(int port) {
    server_.new_task_queue = [] { return new httplib::ThreadPool(threads); };
    server_.set_keep_alive_max_count(1);
    server_.set_payload_max_length(0);
    // The library's default lets two servers share a port.
    server_.set_socket_options([](int socket) {
      const int yes = 1;
      setsockopt(socket, SOL_SOCKET, SO_REUSEADDR, &yes, sizeof yes);
    });
    server_.set_default_headers({{"Cache-Control", "no-store"},
                                 {"Referrer-Policy", "same-origin"},
                                 {"X-Content-Type-Options", "nosniff"},
                                 {"Content-Security-Policy", "frame-ancestors 'none'"}});
    server_.set_pre_routing_handler([this](const Request& request, Response& response) {
      admit(request, response);
      return httplib::Server::HandlerResponse::Handled;
    });
    const int bound = port == 0 ? server_.bind_to_any_port(loopback)
                                : (server_.bind_to_port(loopback, port) ? port : -1);
    if (bound < 0) {
      throw Error(cat("cannot listen on port ", port, ": ", std::strerror(errno),
                      "; choose another --watch-port, or leave it out"));
    }
    return cat("http://", loopback, ':', bound, root_, '/');
  }

  [[noreturn]] void serve() {
    std::thread([this] { server_.listen_after_bind(); }).detach();
    char byte = 0;
    if (TEMP_FAILURE_RETRY(read(STDOUT_FILENO, &byte, 1)) == 1) {
      live_.end();
      while (!audience_.is_empty() && !os::hung_up(STDOUT_FILENO))
        std::this_thread::sleep_for(20ms);
    }
    // It has written nothing, so there is no reason to wait for a slow request.
    _exit(0);
  }

 private:
  void admit(const Request& request, Response& response) {
    if (!is_from_own_page(request) || !starts_with_secret(request.path, root_))
      return reply(response, 403, "Open the whole address that metasync printed.\n");
    const std::string page = request.get_param_value("page");
    audience_.arrive(page);
    const std::string wanted = cat(request.method, ' ', request.path.substr(root_.size()));
    try {
      answer(wanted, request, response);
    } catch (const std::exception& error) {
      reply(response, 503, error.what());
    }
    audience_.leave(page);
    if (wanted == "POST /goodbye") audience_.dismiss(page);
  }

  void answer(const std::string& wanted, const Request& request, Response& response) {
    constexpr const char* json = "application/json";
    if (wanted == "GET ") return response.set_redirect(root_ + '/');
    if (wanted == "GET /") return reply(response, 200, page_, "text/html");
    if (wanted == "GET /pulse") {
      // The page waits here, because a browser slows the timers of a tab that is not in front.
      if (request.has_param("wait")) live_.await_news(1s);
      return reply(response, 200, live_.pulse(request.has_param("copies")), json);
    }
    for (std::size_t i = 0; i < part_names.size(); ++i) {
      if (wanted != cat("GET /", part_names[i])) continue;
      const auto edition = std::strtoull(request.get_param_value("edition").c_str(), nullptr, 10);
      return reply(response, 200, live_.part(static_cast<Part>(i), edition), json);
    }
    if (wanted == "POST /pause" || wanted == "POST /continue") {
      live_.steer(wanted.substr(wanted.find('/') + 1));
    } else if (wanted != "POST /goodbye") {
      return reply(response, 404, "There is no such page.\n");
    }
    reply(response, 200, "");
  }

  const std::string root_ = '/' + os::random_name() + os::random_name();
  const std::string page_ = page({});
  Live live_;
  Audience audience_;
  httplib::Server server_;
};

}  // namespace
}  // namespace metasync::report

int main(int argc, char** argv) {
  try {
    if (argc != 3) throw metasync::Error("this program is for the use of metasync run --watch");
    metasync::report::Site site(argv[1]);
    const std::string address = site.bind(std::stoi(argv[2]));
    // The daemon ends all its descendants with the simulators, and the server must outlast them.
    if (metasync::os::checked(fork(), "cannot start a process") != 0) _exit(0);
    std::signal(SIGPIPE, SIG_IGN);
    [[maybe_unused]] const int niceness = nice(19);
    std::cout << address << '\n' << std::flush;
    site.serve();
  } catch (const std::exception& error) {
    std::cout << error.what() << '\n';
    return 1;
  }
}
