#pragma once

// The straight line that goes on beyond a cut. It carries the field of an endless line, as filaments along
// its two gaps, whose integrals over any image are elementary.

#include <array>
#include <vector>

#include "fields/layout/drawing/chip.hpp"
#include "fields/layout/integrals/green.hpp"
#include "fields/layout/limits.hpp"

namespace tlsim::layout {

/// In m. A lead with nothing in its way ends this far away, where it acts as an endless one.
inline constexpr double endless = 10 * largest_extent;

/// Where a lead runs.
struct Course {
  std::size_t node = 0;
  Complex start;
  Complex direction;  ///< of unit length, away from the drawing
  double w = 0, s = 0;
  double length = endless;
  bool is_obstructed = false;

  Complex end() const { return start + length * direction; }
  Complex left() const { return -left_of(direction); }  ///< as seen from the lead, looking into the drawing
  double distance_to(Complex z) const {
    return std::max(0.0, distance_to_segment(z, start, end()) - w / 2 - s);
  }
};

/// Of each cut. A lead that would run into the drawing, or into another lead, stops well short of it.
std::vector<Course> courses_of(const Chip& chip);

/// Which field the filaments stand for. The electric one is m, for 1 V on the strip, and closes across the
/// strip at the lead's end. The magnetic one is div m, for a unit flux per length through the left gap.
enum class LeadField { electric, magnetic };

class Lead {
 public:
  /// The field is that of least energy in the kernel `shaping`, and acts through `green`.
  Lead(const Course& course, LeadField field, const Green& shaping, const Green& green);

  const Course& course() const { return course_; }
  /// Between the centroids of its field in the two gaps.
  double spacing() const { return 2 * rules_.back()[0].offset; }
  /// The integral of the kernel over the field: a vector for the electric one, and otherwise a real number.
  Complex potential(Complex z) const;
  /// Twice the energy of a metre of it, in the kernel `shaping`.
  double energy_per_length() const { return energy_per_length_; }
  /// Twice the energy between two leads, or of one with itself. It leaves out what belongs to the lines in
  /// the netlist: the energy per length where they run in parallel, and that of their far ends.
  double energy_with(const Lead& other) const;

 private:
  /// It lies in the left gap, and its mirror image in the right gap has the opposite weight.
  struct Filament {
    double offset, weight;
    double pitch = 0;  ///< the distance between its neighbours and it
  };

  /// As few as serve for the kernel at that distance.
  std::span<const Filament> filaments_at(double squared_distance) const;
  Complex potential_of_filaments(Complex z) const;
  /// ∫ m dA over the electric field, which is that across its far end.
  Complex net_moment() const { return field_ == LeadField::electric ? -spacing() * course_.left() : 0.0; }
  Complex far_potential() const;
  double parallel_energy(const Lead& other) const;
  double oblique_energy(const Lead& other) const;

  Course course_;
  LeadField field_;
  const Green* green_;
  std::vector<Image> images_;  ///< their sum is the kernel plus `excess_`
  double excess_ = 0;
  std::array<std::vector<Filament>, 3> rules_;  ///< all, Gauss's two for that weight, and the centroid
  double energy_per_length_ = 0;
};

}  // namespace tlsim::layout
