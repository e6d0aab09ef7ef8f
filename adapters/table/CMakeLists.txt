add_library(metasync_table STATIC cells.cpp date_columns.cpp dated_rows.cpp header.cpp layouts.cpp
  params.cpp table.cpp)
target_include_directories(metasync_table PUBLIC ${PROJECT_SOURCE_DIR})
target_link_libraries(metasync_table PUBLIC metasync_calendar metasync_table_files metasync::sdk)
