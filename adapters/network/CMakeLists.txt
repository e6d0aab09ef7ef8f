include(../ns3/find.cmake)
find_ns3(network)
if(NOT NS3_FOUND)
  return()
endif()

# It links ns-3, so it goes into the same package as the ns3 adapter.
set(CMAKE_INSTALL_DEFAULT_COMPONENT_NAME ns3)

metasync_adapter(network accounts.cpp flows.cpp forwarding.cpp lte.cpp main.cpp reading.cpp
  routes.cpp settings.cpp transport.cpp wifi.cpp wired.cpp)
target_link_libraries(adapter_network PRIVATE metasync_radio metasync_calendar)
