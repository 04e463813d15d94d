// A Hermitian form on b unknowns is fixed by its values for b² trial vectors: e_i, and for i < k both e_i +
// e_k and e_k + j e_i. Trial (i, k) is the first of the two, and (k, i) the second. The interpolant runs
// along Re f, and a parabola through three heights gives the dependence on Im f. Its outputs are complex, so
// each holds two real numbers. The first has |det|² at the lowest and at the greatest height, relative to the
// middle one. Then follow, for each quantity and pair of trials, the three heights.
#include "analysis/part_energies.hpp"

#include <algorithm>

#include "solver/partition.hpp"
#include "solver/units.hpp"

namespace tlsim {
namespace {

/// The parabola through three values at t = −1, 0 and 1.
struct Parabola {
  std::array<double, 3> values{};
  double error = 0;  ///< of each

  double bend() const { return values[0] - 2 * values[1] + values[2]; }
  double at(double t) const { return values[1] + t * (values[2] - values[0] + t * bend()) / 2; }
  /// Each term of the function's series in t is taken to be that share of the one before.
  double error_at(double t, double decay) const {
    return error * (1 + std::abs(t) + 2 * t * t) + std::abs(bend() * decay * t * (t * t - 1));
  }
};

/// The form's value for v is the sum of its values for the trials, times these weights.
using TrialWeights = std::array<double, widest_boundary * widest_boundary>;
TrialWeights weigh_trials(std::span<const Complex> v, std::span<const double> to_volts) {
  const std::size_t b = v.size();
  TrialWeights weights{};
  for (std::size_t i = 0; i < b; ++i) {
    weights[i * b + i] += std::norm(v[i] * to_volts[i]);
    for (std::size_t k = i + 1; k < b; ++k) {
      const Complex product = v[i] * std::conj(v[k]) * (to_volts[i] * to_volts[k]);
      weights[i * b + k] = product.real();
      weights[k * b + i] = product.imag();
      weights[i * b + i] -= product.real() + product.imag();
      weights[k * b + k] -= product.real() + product.imag();
    }
  }
  return weights;
}

struct Sample {
  EnergySum sum;
  double dissipated = 0;
  double uncoupled = 0;  ///< stored, but for the elements that couple others
};

}  // namespace

void append_interior(const Condensation::Part& part, std::span<const Complex> outputs,
                     std::span<const Complex> boundary, std::vector<Complex>& values) {
  const Complex* output = outputs.data() + boundary.size() * boundary.size();
  values.resize(values.size() + part.unknowns.size() - boundary.size());
  for (Complex& value : std::span(values).last(part.unknowns.size() - boundary.size()))
    for (const Complex outer : boundary) value += *output++ * outer;
}

PartEnergy::PartEnergy(const Network& network, const Equations& equations, const Condensation::Part& part,
                       const Strip& strip, std::span<Complex> x)
    : strip_(strip), interpolant_(strip.window, 0, 0) {
  const std::span<const Index> boundary = std::span(part.unknowns).last(part.boundary.size());
  const std::size_t b = boundary.size();
  for (const Index unknown : boundary) to_volts_.push_back(1 / column_weight(equations.unknowns[unknown]));
  std::vector<char> couples;
  for (const Index id : part.elements)
    couples.push_back(static_cast<char>(!network.elements()[id]->coupled_elements().empty()));
  has_coupling_ = std::ranges::count(couples, 1) > 0;

  constexpr std::size_t points = heights * Window::nodes;
  const auto frequency = [&](std::size_t point) {
    return Complex(strip.window.node(point / heights),
                   strip.height * static_cast<double>(point % heights) / 2);
  };
  std::array<double, points> log_norms{};  // of the determinant
  std::vector<Complex> values;             // of the part's unknowns
  std::vector<Sample> samples(points * b * b);
  replay(part.program, points, frequency, {.execution = {1}},
         [&](std::size_t point, const Lane& lane, unsigned) {
           log_norms[point] = 2 * lane.log_determinant().real();
           const Solution fields(equations, frequency(point), x);
           for (std::size_t trial = 0; trial < b * b; ++trial) {
             const std::size_t i = trial / b;
             const std::size_t k = trial % b;
             std::array<Complex, widest_boundary> outer{};
             outer[i] = 1 / to_volts_[i];
             outer[k] = (i > k ? j : 1.0) / to_volts_[k];
             values.clear();
             append_interior(part, lane.outputs(), std::span(outer).first(b), values);
             std::ranges::copy(std::span(outer).first(b), std::back_inserter(values));
             for (std::size_t place = 0; place < values.size(); ++place)
               x[part.unknowns[place]] = values[place];
             // If the first node finds a single cause of loss, there is no other.
             const bool ask_for_causes = point < heights || causes_.size() > 1;
             Sample& sample = samples[point * b * b + trial];
             for (std::size_t place = 0; place < part.elements.size(); ++place) {
               const Element& element = *network.elements()[part.elements[place]];
               const Energy energy = element.total_energy(fields);
               sample.sum.stored += energy.stored();
               sample.uncoupled += couples[place] != 0 ? 0 : energy.stored();
               sample.dissipated += energy.dissipated_power;
               if (ask_for_causes && energy.dissipated_power != 0)
                 element.add_total_losses(fields, energy.dissipated_power, sample.sum.losses);
             }
             for (const LossCause cause : every_loss_cause)
               if (sample.sum.losses[cause] != 0 && std::ranges::count(causes_, cause) == 0)
                 causes_.push_back(cause);
           }
         });

  const std::size_t quantities = 1 + (has_coupling_ ? 1 : 0) + causes_.size();
  const auto quantity = [&](std::size_t number, const Sample& sample) {
    if (number < causes_.size())
      return causes_.size() == 1 ? sample.dissipated : sample.sum.losses[causes_[number]];
    return number == causes_.size() ? sample.sum.stored : sample.uncoupled;
  };
  interpolant_ = Interpolant(strip.window, 0, 1 + quantities * heights * ((b * b + 1) / 2));
  std::vector<Complex> outputs;
  for (std::size_t first = 0; first < points; first += heights) {
    const double middle = log_norms[first + 1];
    const std::array norms{std::exp(log_norms[first] - middle), 1.0, std::exp(log_norms[first + 2] - middle)};
    outputs = {{norms[0], norms[2]}};
    for (std::size_t number = 0; number < quantities; ++number)
      for (std::size_t trial = 0; trial < b * b; trial += 2)
        for (std::size_t height = 0; height < heights; ++height) {
          const Sample* const pair = &samples[(first + height) * b * b + trial];
          outputs.push_back(norms[height] * Complex(quantity(number, pair[0]),
                                                    trial + 1 < b * b ? quantity(number, pair[1]) : 0));
        }
    interpolant_.set_sample(first / heights, middle, outputs);
  }
  interpolant_.resolve(0);
}

PartEnergy::Estimate PartEnergy::estimate(const Interpolation::Point& at, double f_imag,
                                          std::span<const Complex> boundary) const {
  const TrialWeights weights = weigh_trials(boundary, to_volts_);
  const double t = 2 * f_imag / strip_.height - 1;
  // What 32 nodes resolve changes little over a 32nd of the window.
  const double decay = strip_.height / 2 / (strip_.window.width() / Window::nodes);
  const Parabola norm{{at.numerator(0).real(), at.denominator().real(), at.numerator(0).imag()},
                      interpolant_.error_of_numerator(0)};
  const double inverse_norm = 1 / norm.at(t);
  const double norm_error = norm.error_at(t, decay);

  std::size_t output = 1;
  const auto next_quantity = [&](double& error) {
    Parabola form;
    for (std::size_t trial = 0; trial < boundary.size() * boundary.size(); trial += 2) {
      form.error += interpolant_.error_of_numerator(output + 1) *
                    (std::abs(weights[trial]) + std::abs(weights[trial + 1]));
      for (double& value : form.values) {
        const Complex pair = at.numerator(output++);
        value += weights[trial] * pair.real() + weights[trial + 1] * pair.imag();
      }
    }
    const double value = form.at(t) * inverse_norm;
    error += (form.error_at(t, decay) + std::abs(value) * norm_error) * std::abs(inverse_norm);
    return value;
  };
  Estimate found;
  for (const LossCause cause : causes_) found.sum.losses[cause] = next_quantity(found.loss_error);
  found.sum.stored = next_quantity(found.stored_error);
  const double uncoupled = has_coupling_ ? next_quantity(found.stored_error) : found.sum.stored;
  found.most_in_one_element = uncoupled + std::abs(found.sum.stored - uncoupled) + found.stored_error;
  return found;
}

}  // namespace tlsim
