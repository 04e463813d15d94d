#pragma once

#include "report/descriptions/ac.hpp"
#include "report/descriptions/capacitance.hpp"
#include "report/descriptions/cross_section.hpp"
#include "report/descriptions/determinant.hpp"
#include "report/descriptions/expand.hpp"
#include "report/descriptions/fit.hpp"
#include "report/descriptions/formula.hpp"
#include "report/descriptions/kerr.hpp"
#include "report/descriptions/matrix.hpp"
#include "report/descriptions/poles.hpp"
#include "report/descriptions/study.hpp"
#include "report/descriptions/sweep.hpp"
