add_library(relayout_formats STATIC
  config.cpp host_list.cpp hosts.cpp json.cpp layouts.cpp questions.cpp slurm_conf.cpp slurm_site.cpp
  slurm_yaml.cpp text.cpp topology_reader.cpp topology_shapes.cpp topology_writer.cpp yaml.cpp)
target_link_libraries(relayout_formats PUBLIC relayout_planning nlohmann_json::nlohmann_json
                      PRIVATE PkgConfig::yaml Iconv::Iconv)
target_include_directories(relayout_formats PUBLIC ${PROJECT_SOURCE_DIR}/runtime/include)

add_library(relayout_formats_module MODULE module.cpp)
target_link_libraries(relayout_formats_module PRIVATE relayout_formats)
target_link_options(relayout_formats_module PRIVATE LINKER:--exclude-libs,ALL)
set_target_properties(relayout_formats_module PROPERTIES OUTPUT_NAME relayout_formats)
relayout_private_library(relayout_formats_module)
add_dependencies(relayout relayout_formats_module)
