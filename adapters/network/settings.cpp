#include "settings.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <metasync/text.hpp>
#include <numeric>

#include "routes.hpp"

namespace network {
namespace {

using metasync::cat;
using metasync::Error;
using metasync::quote;

Words operator+(Words first, const Words& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

std::vector<NodeId> every_node(const Settings& settings) {
  std::vector<NodeId> ids(settings.nodes.size());
  std::iota(ids.begin(), ids.end(), 0);
  return ids;
}

std::vector<NodeId> read_any_nodes(const Setting& setting, const Settings& settings) {
  return read_nodes(setting, settings, every_node(settings), "the nodes");
}

std::vector<Node> read_node_list(const Setting& setting) {
  std::vector<Node> nodes;
  if (setting.value().kind() == Value::Kind::array) {
    for (const Setting& entry : setting.one_or_many()) nodes.push_back({entry.name()});
  } else {
    for (const auto& [name, entry] : setting.members()) {
      if (entry.given()) entry.allow_keys({"position", "forwards"});
      Node& node = nodes.emplace_back(Node{name});
      if (entry["position"].given()) node.position = read_position(entry["position"]);
      node.forwards = entry["forwards"].otherwise(true).truth();
    }
  }
  if (nodes.size() < 2) setting.refuse("name two or more nodes, as in [detector, panel]");
  // The order in which they are written must not decide between routes of equal cost.
  std::ranges::sort(nodes, {}, &Node::name);
  if (const auto twin = std::ranges::adjacent_find(nodes, {}, &Node::name); twin != nodes.end()) {
    throw Error(cat(setting.place(), " names ", quote(twin->name), " twice"));
  }
  if (std::ranges::count(nodes, "all", &Node::name) > 0) {
    throw Error("a node cannot be named \"all\", which stands for every node");
  }
  return nodes;
}

void read_wired(Link& link, const Setting& entry) {
  if (link.nodes.size() < 2) entry["nodes"].refuse("a link joins two or more nodes");
  if (link.type == LinkType::point_to_point && link.nodes.size() > 2) {
    entry["nodes"].refuse("a point-to-point link joins two nodes; for more, write type: ethernet");
  }
  link.bits_per_second = entry["rate"].otherwise("100Mbps").bits_per_second();
  link.delay = entry["delay"].otherwise("1us").duration();
}

void read_radio(Link& link, const Setting& entry, const Settings& settings) {
  const bool is_wifi = link.type == LinkType::wifi;
  const Words names = settings.names_of(every_node(settings));
  const NodeId centre = entry[is_wifi ? "access_point" : "base_station"].choice(names, "the nodes");
  std::erase(link.nodes, centre);
  // A cell has 320 slots for sounding signals, and each handset needs its own.
  if (link.nodes.empty() || link.nodes.size() > 300) {
    entry["nodes"].refuse(cat("name from 1 to 300 nodes besides ", quote(names[centre])));
  }
  link.nodes.insert(link.nodes.begin(), centre);
  for (const NodeId node : link.nodes) {
    if (settings.nodes[node].position) continue;
    throw Error(cat("node ", quote(names[node]), " is on the radio link ", quote(link.name),
                    " and needs a position to start from, as in nodes: {", names[node],
                    ": {position: [0, 0]}}"));
  }

  double free_space_at_1m_db = 38.5;
  if (is_wifi) {
    const Words standards{"802.11a", "802.11b", "802.11g", "802.11n", "802.11ac", "802.11ax"};
    link.wifi_standard =
        standards[entry["standard"].otherwise("802.11n").choice(standards, "the standards")];
    link.wifi_power_dbm = entry["power"].otherwise(16).number(-30, 40);
    free_space_at_1m_db = uses_5_ghz(link.wifi_standard) ? 46.7 : 40.1;
  } else {
    link.lte.mast_power_dbm = entry["power"].otherwise(30).number(-30, 70);
    link.lte.handset_power_dbm = entry["handset_power"].otherwise(23).number(-30, 40);
    link.lte.resource_blocks = entry["resource_blocks"].otherwise(6).integer(6, 100);
    radio::check_resource_blocks(link.lte.resource_blocks, entry["resource_blocks"].place());
  }
  link.path_loss.at_1m_db = entry["loss_at_1m"].otherwise(free_space_at_1m_db).number(0, 200);
  link.path_loss.exponent = entry["loss_exponent"].otherwise(3).number(1, 8);
}

Link read_link(const std::string& name, const Setting& entry, const Settings& settings) {
  const Words common{"type", "nodes", "cost", "loss", "queue"};
  const Words radio{"power", "loss_at_1m", "loss_exponent"};
  const std::vector<Words> keys_by_type{
      {"rate", "delay"},
      {"rate", "delay"},
      Words{"access_point", "standard"} + radio,
      Words{"base_station", "resource_blocks", "handset_power"} + radio};
  const std::size_t type = entry["type"]
                               .otherwise("point-to-point")
                               .choice({"point-to-point", "ethernet", "wifi", "lte"}, "the types");
  entry.allow_keys(common + keys_by_type[type]);

  Link link;
  link.name = name;
  link.type = static_cast<LinkType>(type);
  link.nodes = read_any_nodes(entry["nodes"], settings);
  link.cost = entry["cost"].otherwise(1).integer(1, 1'000'000);
  link.loss = entry["loss"].otherwise(0).number(0, 1);
  link.queue = entry["queue"].otherwise(1000).integer(1, 1'000'000);
  if (link.is_radio()) {
    read_radio(link, entry, settings);
  } else {
    read_wired(link, entry);
  }
  if (std::ranges::count(settings.nodes, name, &Node::name) > 0) {
    throw Error(cat("a node and a link are both named ", quote(name), "; rename one"));
  }
  return link;
}

Flow read_flow(const std::string& name, const Setting& entry, const Settings& settings,
               const Words& own_keys) {
  entry.allow_keys(Words{"from", "to", "protocol", "size"} + own_keys);
  Flow flow;
  flow.name = name;
  flow.senders = read_any_nodes(entry["from"], settings);
  flow.receivers = read_any_nodes(entry["to"], settings);
  if (flow.senders.size() == 1) std::erase(flow.receivers, flow.senders[0]);
  if (flow.receivers.empty()) entry["to"].refuse("name a node other than the sender");
  flow.protocol = static_cast<Protocol>(
      entry["protocol"].otherwise("udp").choice({"udp", "tcp"}, "the protocols"));
  if (entry["size"].given()) flow.bytes = read_bytes(entry["size"], flow.protocol);
  return flow;
}

Flow read_message_flow(const std::string& name, const Setting& entry, const Settings& settings) {
  Flow flow = read_flow(name, entry, settings, {"repeat", "unit"});
  if (entry["unit"].given()) flow.unit = entry["unit"].name();
  if (entry["repeat"].given()) {
    flow.repeat = entry["repeat"].duration();
    if (flow.repeat == Time::zero()) entry["repeat"].refuse("write a duration above zero");
  }
  for (const char* key : {"repeat", "unit"}) {
    if (entry[key].given() && flow.senders.size() > 1) {
      entry[key].refuse("it applies to a value, which only a flow with one sender carries");
    }
  }
  return flow;
}

Flow read_background_flow(const std::string& name, const Setting& entry, const Settings& settings) {
  Flow flow = read_flow(name, entry, settings, {"rate", "start", "stop"});
  flow.bytes = flow.bytes.value_or(1200);
  Background& background = flow.background.emplace();
  background.bits_per_second = entry["rate"].bits_per_second();
  background.start = entry["start"].otherwise("0s").time();
  if (entry["stop"].given()) {
    background.stop = entry["stop"].time();
    if (background.stop <= background.start) entry["stop"].refuse("write a time after its start");
  }
  if (std::ranges::count(settings.flows, name, &Flow::name) > 0) {
    throw Error(cat(quote(name), " is under both flows and background; rename one"));
  }
  return flow;
}

void require_routes(const Settings& settings) {
  Routes routes(settings);
  for (const Flow& flow : settings.flows) {
    for (const NodeId from : flow.senders) {
      for (const NodeId to : flow.receivers) {
        if (from == to || routes.next_hop(from, to)) continue;
        throw Error(cat("flow ", quote(flow.name), " has no route from ",
                        quote(settings.nodes[from].name), " to ", quote(settings.nodes[to].name),
                        "; join them by links, through nodes that forward"));
      }
    }
  }
}

}  // namespace

bool uses_5_ghz(std::string_view wifi_standard) { return wifi_standard.starts_with("802.11a"); }

Words Settings::names_of(const std::vector<NodeId>& ids) const {
  Words names;
  for (const NodeId id : ids) names.push_back(nodes[id].name);
  return names;
}

Position read_position(const Setting& setting) {
  const std::vector<Setting> parts = setting.one_or_many();
  if (parts.size() != 2 && parts.size() != 3) setting.refuse("write [x, y] or [x, y, z] in metres");
  const auto metres = [&](std::size_t i) {
    return i < parts.size() ? parts[i].number(-1e8, 1e8) : 0;
  };
  return {{metres(0), metres(1)}, metres(2)};
}

std::vector<NodeId> read_nodes(const Setting& setting, const Settings& settings,
                               const std::vector<NodeId>& allowed, std::string_view what) {
  if (setting.value() == Value::string("all")) return allowed;
  const Words names = settings.names_of(allowed);
  std::vector<NodeId> ids;
  for (const Setting& entry : setting.one_or_many()) {
    const NodeId id = allowed[entry.choice(names, what)];
    if (std::ranges::count(ids, id) > 0) setting.refuse("name each node once");
    ids.push_back(id);
  }
  if (ids.empty()) setting.refuse("name at least one node");
  return ids;
}

int read_bytes(const Setting& setting, Protocol protocol) {
  constexpr int largest_datagram = 65'507;
  const int bytes = setting.integer(1, 1'000'000'000);
  if (protocol == Protocol::udp && bytes > largest_datagram) {
    setting.refuse(cat("UDP carries at most ", largest_datagram, " bytes, so write protocol: tcp"));
  }
  return bytes;
}

Settings read_settings(metasync::Setup& setup) {
  const auto param = [&](const char* name, const char* about, const char* type = "") {
    setup.declare_param(name, {.type = type, .about = about});
    return Setting(setup.params()[name], cat("params.", name));
  };
  const Setting nodes = param("nodes", "A list of names, or a map from names to {position}");
  const Setting links = param("links", "A map from names to {type, nodes, …}");
  const Setting flows = param("flows", "A map from names to {from, to, protocol, size, repeat}");
  const Setting background = param("background", "A map from names to {from, to, rate, …}");
  const Setting walls = param("walls", "Each {loss: dB, points: [[x, y], …]}", "array");
  const Setting reroute = param("reroute_after", "From a fault to new routes (default 1s)");
  const Setting seed = param("seed", "ns-3's run number (default 1)");

  Settings settings;
  settings.nodes = read_node_list(nodes);
  for (const auto& [name, entry] : links.members()) {
    settings.links.push_back(read_link(name, entry, settings));
    settings.links.back().path_loss.walls = radio::read_walls(walls.value());
  }
  for (const auto& [name, entry] : flows.members()) {
    settings.flows.push_back(read_message_flow(name, entry, settings));
  }
  for (const auto& [name, entry] : background.members()) {
    settings.flows.push_back(read_background_flow(name, entry, settings));
  }
  if (settings.flows.empty()) flows.refuse("write a flow, as in {alarm: {from: panel, to: all}}");
  settings.reroute_after = reroute.otherwise("1s").duration();
  settings.seed = seed.otherwise(1).integer(0, std::numeric_limits<int>::max());
  require_routes(settings);
  return settings;
}

}  // namespace network
