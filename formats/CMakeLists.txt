find_package(nlohmann_json 3.9 REQUIRED GLOBAL)

add_library(relayout_formats STATIC
  config.cpp hosts.cpp json.cpp layouts.cpp requests.cpp slurm.cpp text.cpp topology_reader.cpp
  topology_shapes.cpp topology_writer.cpp)
target_link_libraries(relayout_formats PUBLIC relayout_planning nlohmann_json::nlohmann_json)
