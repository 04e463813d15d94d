// The plain data of tlsim/layout.hpp.
#include "binding.hpp"

namespace tlsim::python {
namespace {

using Pair = std::pair<double, double>;
using Optional = std::optional<double>;
/// A node's number or a word, and the gap of an open end.
using EndWords = std::pair<std::variant<std::size_t, std::string>, Optional>;

layout::Point point_of(const Pair& xy) { return {xy.first, xy.second}; }

layout::End end_of(const EndWords& end) {
  if (const auto* node = std::get_if<std::size_t>(&end.first)) return layout::Cut{*node};
  const std::array<layout::End, 3> ends{layout::Short{}, layout::Open{end.second}, layout::Join{}};
  return ends.at(place_among({"short", "open", "join"}, "an end", std::get<std::string>(end.first)));
}

void add_shape(Layout& chip, bool is_metal, layout::Figure figure, Optional gap) {
  chip.shapes.push_back({is_metal ? layout::Layer::metal : layout::Layer::etch, std::move(figure), gap});
}

}  // namespace

void bind_layout(py::module_& module) {
  using namespace layout;
  py::class_<Path>(module, "Path")
      .def(py::init(
          [](const EndWords& start, const Pair& at, double direction, double w, double s, Optional bridges) {
            return Path{.start = end_of(start),
                        .at = point_of(at),
                        .direction = direction,
                        .w = w,
                        .s = s,
                        .bridge_spacing = bridges};
          }))
      .def("straight", [](Path& path, double length) { path.steps.emplace_back(Straight{length}); })
      .def("arc",
           [](Path& path, double angle, double r) {
             path.steps.emplace_back(Arc{angle, r});
           })
      .def("meander",
           [](Path& path, double length, double width, double r) {
             path.steps.emplace_back(Meander{length, width, r});
           })
      .def("bridge", [](Path& path) { path.steps.emplace_back(Bridge{}); });

  py::class_<Layout>(module, "Layout")
      .def(py::init([](std::size_t nodes, double eps_r, double tand, Optional h, std::string_view back,
                       Optional tolerance) {
        return Layout{.substrate = {.eps_r = eps_r, .tand = tand, .h = h, .back = backing_of(back)},
                      .nodes = nodes,
                      .tolerance = tolerance.value_or(default_tolerance)};
      }))
      .def("add_path",
           [](Layout& chip, Path path, const EndWords& finish) {
             path.finish = end_of(finish);
             chip.paths.push_back(std::move(path));
           })
      .def("add_rectangle",
           [](Layout& chip, bool is_metal, const Pair& corner, const Pair& opposite, Optional gap) {
             add_shape(chip, is_metal, Rectangle{point_of(corner), point_of(opposite)}, gap);
           })
      .def("add_circle",
           [](Layout& chip, bool is_metal, const Pair& centre, double radius, Optional gap) {
             add_shape(chip, is_metal, Circle{point_of(centre), radius}, gap);
           })
      .def("add_polygon",
           [](Layout& chip, bool is_metal, const std::vector<Pair>& vertices, Optional gap) {
             Polygon polygon;
             for (const Pair& vertex : vertices) polygon.vertices.push_back(point_of(vertex));
             add_shape(chip, is_metal, std::move(polygon), gap);
           })
      .def("add_pin", [](Layout& chip, std::size_t node, const Pair& at, const std::optional<Pair>& to) {
        chip.pins.push_back({node, point_of(at), to ? std::optional(point_of(*to)) : std::nullopt});
      });
}

}  // namespace tlsim::python
