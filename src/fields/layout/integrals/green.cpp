#include "fields/layout/integrals/green.hpp"

#include <bit>
#include <cmath>
#include <span>

#include "numerics/algebra/lanes.hpp"
#include "support/constants.hpp"

namespace tlsim::layout {
namespace {

/// A kernel's spectrum is that of its direct images, plus `rest`. That falls as e^(−k depth) or faster, and
/// grows as logarithm/k for small k.
struct Spectrum {
  std::vector<Image> direct;
  double depth = infinity;
  double logarithm = 0;
  std::function<double(double)> rest;
};

/// Images whose depths grow by √2 follow a layer's spectrum to about 1e-7, by least squares.
std::vector<Image> images_for(const Spectrum& spectrum, double plate) {
  const double deepest = 30 * plate, step = std::log(2.0) / 2;
  if (!(spectrum.depth < deepest)) return {};
  const auto count = static_cast<Count>(std::log(deepest / spectrum.depth) / step) + 4,
             samples = 3 * (count + 14);
  MatrixXd system = MatrixXd::Zero(samples + count, count);
  VectorXd wanted = VectorXd::Zero(samples + count);
  std::vector<Image> images;
  for (Count n = 0; n < count; ++n) {
    images.push_back({spectrum.depth * std::exp(step * static_cast<double>(n)), 0});
    system(samples + n, n) = 1e-8;  // keeps the weights small
  }
  for (Count row = 0; row < samples; ++row) {
    const double k = 16 / spectrum.depth * std::exp(-step * static_cast<double>(row) / 3);
    wanted[row] = spectrum.rest(k) - spectrum.logarithm * std::exp(-k * plate) / k;
    const double weight = 1 / (1 + std::abs(spectrum.logarithm) / (k + 1 / plate));
    for (Count n = 0; n < count; ++n)
      system(row, n) = std::exp(-k * images[static_cast<std::size_t>(n)].depth);
    system.row(row) *= weight;
    wanted[row] *= weight;
  }
  for (Count n = 0; n < count; ++n)
    system(samples + n, n) /=
        1 + std::abs(spectrum.logarithm) * std::min(plate, images[static_cast<std::size_t>(n)].depth);
  const VectorXd weights = least_squares(system, wanted);
  for (Count n = 0; n < count; ++n) images[static_cast<std::size_t>(n)].weight = weights[n];
  return images;
}

Green green_of(const Spectrum& spectrum, const Scales& scales, double plate) {
  Green green{.shallow = spectrum.direct,
              .direct = spectrum.direct.size(),
              .logarithm = spectrum.logarithm,
              .plate = plate,
              .depth = infinity};
  for (const Image image : images_for(spectrum, green.plate)) {
    (image.depth < scales.smoothest ? green.shallow : green.deep).push_back(image);
    if (image.depth >= scales.smoothest) green.depth = std::min(green.depth, image.depth);
  }
  const double reach = 2 * scales.extent;  // Boxes have corners beyond the layout's circle.
  if (!green.deep.empty())
    green.smooth_table = {[&](double distance) { return green.smooth_at(distance); }, green.depth, reach};
  double least = green.depth;
  for (const Image image : green.shallow) least = std::min(least, image.depth);
  if (green.shallow.size() > 1 || !green.deep.empty())
    green.table = {[&](double distance) { return green.at(distance); }, least, reach};
  return green;
}

/// 1/(1 + kΛ) = ∫ e^(−kz) e^(−z/Λ) dz/Λ, by the trapezoidal rule in ln z. The shallowest become one image, at
/// their mean of ln z, which keeps the energy of a line.
std::vector<Image> film_images(double pearl_length, double finest, double tolerance) {
  if (pearl_length == 0) return {{0, 2}};
  const double step = pi * pi / std::log(30 / tolerance), ratio = std::exp(-step);
  const double shallowest = 0.5 * std::sqrt(tolerance) * std::min(pearl_length, finest);
  std::vector<Image> images;
  double depth = pearl_length * std::log(10 / tolerance);
  for (; depth > shallowest; depth *= ratio)
    images.push_back({depth, 2 * step * depth / pearl_length * std::exp(-depth / pearl_length)});
  images.push_back(
      {depth * std::pow(ratio, ratio / (1 - ratio)),
       2 * step * depth / pearl_length / (1 - ratio) * std::exp(-depth / pearl_length / (1 + ratio))});
  double total = 0;
  for (const Image image : images) total += image.weight;
  for (Image& image : images) image.weight *= 2 / total;
  return images;
}

double sum_of(std::span<const Image> images, double distance) {
  double sum = 0;
  for (const auto [depth, weight] : images) sum += weight / std::sqrt(distance * distance + depth * depth);
  return sum;
}

/// The limits of the matrices as k → 0 are sums over the cavities of strength · signs · signsᵀ.
std::vector<Cavity> cavities_of(const SheetPlanes& planes) {
  const std::vector<Sides>& sides = planes.magnetic.sides;
  const double between = sides.size() > 1 ? -planes.magnetic.as_plates(1) : 0;
  std::vector<Cavity> cavities;
  for (std::size_t face = 0; face < sides.size(); ++face) {
    const auto& [below, above] = sides[face];
    const double own = planes.magnetic.as_plates(2 * face),
                 lid = sides.size() > 1   ? between
                       : above.is_plate() ? own / (1 + below.as_plate() / above.as_plate())
                                          : 0;
    if (face == 0 && above.is_plate())
      cavities.push_back({{1, -1}, eps0 * planes.electric.sides[0].above.as_plate(), lid / mu0});
    if (below.is_plate())
      cavities.push_back({{face == 0 ? 1.0 : 0.0, face == 1 ? 1.0 : 0.0},
                          eps0 * planes.electric.sides[face].below.as_plate(),
                          (own - lid) / mu0,
                          face});
  }
  return cavities;
}

}  // namespace

TabulatedKernel::TabulatedKernel(const std::function<double(double)>& kernel, double depth, double reach) {
  constexpr double nearest = 1e-12;  // m, which stands for no distance at all
  offset_ = std::ldexp(1.0, std::ilogb(depth * depth + nearest * nearest));
  highest_ = offset_ + reach * reach;
  const auto at = [&](double x) { return kernel(std::max(std::sqrt(x - offset_), nearest / 1e3)); };
  for (double x = offset_, start = at(x); x <= highest_;) {
    const auto next = std::bit_cast<double>(std::bit_cast<std::uint64_t>(x) +
                                            (std::uint64_t{1} << KernelTable::dropped_bits));
    // Newton's forward differences give the cubic through four even steps.
    const double step = (next - x) / 3, a = at(x + step), b = at(x + 2 * step), end = at(next);
    const double first = a - start, second = b - 2 * a + start, third = end - 3 * (b - a) - start;
    cubics_.insert(cubics_.end(), {start, (first - second / 2 + third / 3) / step,
                                   (second - third) / (2 * step * step), third / (6 * step * step * step)});
    x = next;
    start = end;
  }
}

double Green::smooth_at(double distance) const {
  return sum_of(deep, distance) +
         (logarithm == 0 ? 0 : logarithm * std::log(2 * plate / (plate + std::hypot(distance, plate))));
}

double Green::at(double distance) const { return sum_of(shallow, distance) + smooth_at(distance); }

EnergyKernels energy_kernels(std::span<const Sheet> sheets, const Scales& scales, double tolerance,
                             bool electric_only) {
  const SheetPlanes planes(sheets);
  const Planes &charges = planes.electric, &currents = planes.magnetic;
  const double electric = eps0 / (2 * pi), magnetic = 1 / (2 * pi * mu0);
  EnergyKernels kernels{.cavities = cavities_of(planes)};
  double plate = 2 * scales.extent;
  for (const Cavity& cavity : kernels.cavities)
    plate = std::max(
        plate, 2 * scales.extent +
                   4 * (cavity.back ? charges.sides[*cavity.back].below : charges.sides[0].above).thickness);
  // Gives the spectrum on each face, and that between the two.
  const auto matrix_of = [&](const Planes& of, auto on_face) {
    GreenMatrix matrix;
    for (std::size_t pair = 0; pair < of.pairs(); ++pair)
      matrix.push_back(green_of(pair != 1 ? on_face(pair / 2)
                                          : Spectrum{{},
                                                     of.sides[0].above.thickness,
                                                     of.as_plates(1),
                                                     [&](double k) { return of.admittance(k, 1); }},
                                scales, plate));
    return matrix;
  };
  const auto add = [&](GreenMatrix matrix, double factor) {
    kernels.greens.push_back(std::move(matrix));
    return ScaledKernel{kernels.greens.size() - 1, factor};
  };
  const bool is_layered = sheets[0].electric.h || sheets[0].electric.lid;
  if (is_layered) {
    kernels.electric = add(matrix_of(charges,
                                     [&](std::size_t face) {
                                       const double direct = 1 + charges.sides[face].below.slab;
                                       return Spectrum{{{0, direct}},
                                                       2 * charges.sides[face].interface(),
                                                       charges.as_plates(2 * face),
                                                       [&, face, direct](double k) {
                                                         return charges.admittance(k, 2 * face) - direct;
                                                       }};
                                     }),
                           electric);
  } else {
    const double eps_r = charges.sides[0].below.slab;
    kernels.electric = add({{.shallow = {{0, 1}}, .direct = 1}}, (1 + eps_r) * electric);
    kernels.magnetic = {0, 2 * magnetic};
    kernels.substrates = {{0, eps_r * electric}};
  }
  if (electric_only) return kernels;

  const auto of_currents = [&](std::size_t face) {
    const double film = currents.films[face];
    return Spectrum{film_images(2 * film, scales.finest, tolerance), 2 * currents.sides[face].interface(),
                    currents.as_plates(2 * face), [&, face, film](double k) {
                      return currents.admittance(k, 2 * face) - 2 / (1 + 2 * k * film);
                    }};
  };
  if (currents.films[0] + currents.films[1] > 0) {
    kernels.film = matrix_of(currents, of_currents);
    kernels.magnetic = {0, magnetic};
  } else if (is_layered) {
    kernels.magnetic = add(matrix_of(currents, of_currents), magnetic);
  }
  for (std::size_t face = 0; face < sheets.size() && is_layered; ++face) {
    const Side& layer = charges.sides[face].below;
    GreenMatrix matrix(charges.pairs());
    matrix[2 * face] = green_of({{{0, layer.slab}},
                                 2 * layer.thickness,
                                 layer.as_plate(),
                                 [&](double k) { return layer.slab_share(k) - layer.slab; }},
                                scales, plate);
    kernels.substrates.push_back(add(std::move(matrix), electric));
  }
  return kernels;
}

}  // namespace tlsim::layout
