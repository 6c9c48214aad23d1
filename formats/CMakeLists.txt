add_library(relayout_formats STATIC
  config.cpp host_list.cpp hosts.cpp json.cpp layouts.cpp requests.cpp slurm_conf.cpp slurm_site.cpp
  slurm_yaml.cpp text.cpp topology_reader.cpp topology_shapes.cpp topology_writer.cpp yaml.cpp)
target_link_libraries(relayout_formats PUBLIC relayout_planning nlohmann_json::nlohmann_json
                      PRIVATE PkgConfig::yaml Iconv::Iconv)
