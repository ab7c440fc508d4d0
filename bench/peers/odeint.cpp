// Boost.odeint as its manual advises for small systems: std::array states, and function objects that inline.
// Usage: odeint PROBLEM MEMBERS END STEPS-OR-TOLERANCE
#include <array>
#include <boost/numeric/odeint.hpp>
#include <cmath>
#include <string>

#include "peer.hpp"

namespace odeint = boost::numeric::odeint;
using Two = std::array<double, 2>;
using Three = std::array<double, 3>;

struct Lorenz {
  double rho;
  void operator()(const Three& s, Three& rate, double) const {
    rate = {10 * (s[1] - s[0]), s[0] * (rho - s[2]) - s[1], s[0] * s[1] - 8.0 / 3 * s[2]};
  }
};

struct HenonHeiles {
  void operator()(const Two& q, Two& force) const { force = {-q[0] - 2 * q[0] * q[1], -q[1] - q[0] * q[0] + q[1] * q[1]}; }
};

struct Pendulum {
  void operator()(const Two& s, Two& rate, double) const { rate = {s[1], -std::sin(s[0])}; }
};

template <size_t N>
int lorenz96(int members, double step, size_t steps) {
  using State = std::array<double, N>;
  return report(members, 1, [&](int member, double* answer) {
    const double forcing = grid(8, 9, member, members);
    // The ends of the ring are taken apart, so that the loop over the rest can be vectorised.
    const auto rates = [forcing](const State& x, State& rate, double) {
      for (size_t i : {size_t{0}, size_t{1}, N - 1})
        rate[i] = (x[(i + 1) % N] - x[(i + N - 2) % N]) * x[(i + N - 1) % N] - x[i] + forcing;
      for (size_t i = 2; i + 1 < N; i++) rate[i] = (x[i + 1] - x[i - 2]) * x[i - 1] - x[i] + forcing;
    };
    State state;
    for (size_t i = 0; i < N; i++) state[i] = i % 3;
    odeint::integrate_n_steps(odeint::runge_kutta4<State>(), rates, state, 0.0, step, steps);
    *answer = state[0];
  });
}

template <size_t... Sizes>
bool anyLorenz96(const std::string& problem, int members, double step, size_t steps) {
  return ((problem == "lorenz96-" + std::to_string(Sizes) && lorenz96<Sizes>(members, step, steps) == 0) || ...);
}

int main(int, char** argv) {
  const std::string problem = argv[1];
  const int members = std::stoi(argv[2]);
  const double end = std::stod(argv[3]), setting = std::stod(argv[4]), step = end / setting;
  const size_t steps = setting;
  if (problem == "lorenz")
    return report(members, 1, [&](int i, double* answer) {
      Three state{1, 0, 0};
      odeint::integrate_n_steps(odeint::runge_kutta4<Three>(), Lorenz{grid(0, 21, i, members)}, state, 0.0, step, steps);
      *answer = state[0];
    });
  if (problem == "lorenz-adaptive")
    return report(members, 1, [&](int i, double* answer) {
      Three state{1, 0, 0};
      auto stepper = odeint::make_controlled(setting, setting, odeint::runge_kutta_dopri5<Three>());
      odeint::integrate_adaptive(stepper, Lorenz{grid(0, 21, i, members)}, state, 0.0, end, 0.01);
      *answer = state[0];
    });
  if (problem == "henon-heiles")
    return report(members, 1, [&](int i, double* answer) {
      std::pair<Two, Two> state{{0, grid(-0.1, 0.1, i, members)}, {0.3, 0}};
      odeint::symplectic_rkn_sb3a_mclachlan<Two> stepper;
      for (size_t n = 0; n < steps; n++) stepper.do_step(HenonHeiles(), state, n * step, step);
      *answer = state.first[0];
    });
  if (problem == "pendulum")
    return report(members, 1, [&](int i, double* answer) {
      Two state{grid(0.1, 3, i, members), 0};
      odeint::integrate_n_steps(odeint::runge_kutta4<Two>(), Pendulum(), state, 0.0, step, steps);
      *answer = state[0];
    });
  return anyLorenz96<2, 5, 10, 20, 50, 100, 200>(problem, members, step, steps) ? 0 : 2;
}
