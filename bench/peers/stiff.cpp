// Scans of ROBER and HIRES with analytic Jacobians: SUNDIALS CVODE (BDF, dense, one solver reused through CVodeReInit)
// and Boost.odeint's rosenbrock4.
// Usage: stiff SOLVER PROBLEM MEMBERS RELATIVE ABSOLUTE
#include <cvode/cvode.h>
#include <nvector/nvector_serial.h>
#include <sunlinsol/sunlinsol_dense.h>
#include <sunmatrix/sunmatrix_dense.h>

#include <boost/numeric/odeint.hpp>
#include <string>

#include "peer.hpp"

struct Rober {
  static constexpr int size = 3;
  static constexpr double end = 1e5, start[] = {1, 0, 0};
  double k1;
  Rober(int i, int members) : k1(grid(0.02, 0.08, i, members)) {}

  void rates(const double* y, double* f) const {
    f[0] = -k1 * y[0] + 1e4 * y[1] * y[2];
    f[2] = 3e7 * y[1] * y[1];
    f[1] = -f[0] - f[2];
  }

  template <class Entry>
  void jacobian(const double* y, Entry J) const {
    J(0, 0) = -k1, J(0, 1) = 1e4 * y[2], J(0, 2) = 1e4 * y[1];
    J(1, 0) = k1, J(1, 1) = -6e7 * y[1] - 1e4 * y[2], J(1, 2) = -1e4 * y[1];
    J(2, 1) = 6e7 * y[1];
  }
};

struct Hires {
  static constexpr int size = 8;
  static constexpr double end = 321.8122, start[] = {1, 0, 0, 0, 0, 0, 0, 0.0057};
  double k7;
  Hires(int i, int members) : k7(grid(200, 280, i, members)) {}

  void rates(const double* y, double* f) const {
    f[0] = -1.71 * y[0] + 0.43 * y[1] + 8.32 * y[2] + 0.0007;
    f[1] = 1.71 * y[0] - 8.75 * y[1];
    f[2] = -10.03 * y[2] + 0.43 * y[3] + 0.035 * y[4];
    f[3] = 8.32 * y[1] + 1.71 * y[2] - 1.12 * y[3];
    f[4] = -1.745 * y[4] + 0.43 * (y[5] + y[6]);
    f[5] = -k7 * y[5] * y[7] + 0.69 * y[3] + 1.71 * y[4] - 0.43 * y[5] + 0.69 * y[6];
    f[6] = k7 * y[5] * y[7] - 1.81 * y[6];
    f[7] = -f[6];
  }

  template <class Entry>
  void jacobian(const double* y, Entry J) const {
    J(0, 0) = -1.71, J(0, 1) = 0.43, J(0, 2) = 8.32;
    J(1, 0) = 1.71, J(1, 1) = -8.75;
    J(2, 2) = -10.03, J(2, 3) = 0.43, J(2, 4) = 0.035;
    J(3, 1) = 8.32, J(3, 2) = 1.71, J(3, 3) = -1.12;
    J(4, 4) = -1.745, J(4, 5) = 0.43, J(4, 6) = 0.43;
    J(5, 3) = 0.69, J(5, 4) = 1.71, J(5, 5) = -k7 * y[7] - 0.43, J(5, 6) = 0.69, J(5, 7) = -k7 * y[5];
    J(6, 5) = k7 * y[7], J(6, 6) = -1.81, J(6, 7) = k7 * y[5];
    J(7, 5) = -k7 * y[7], J(7, 6) = 1.81, J(7, 7) = -k7 * y[5];
  }
};

template <class Problem>
int cvode(int members, double relative, double absolute) {
  SUNContext context;
  SUNContext_Create(0, &context);
  N_Vector state = N_VNew_Serial(Problem::size, context);
  SUNMatrix matrix = SUNDenseMatrix(Problem::size, Problem::size, context);
  Problem problem(0, members);
  void* solver = CVodeCreate(CV_BDF, context);
  const auto rates = [](double, N_Vector y, N_Vector f, void* data) {
    return static_cast<Problem*>(data)->rates(NV_DATA_S(y), NV_DATA_S(f)), 0;
  };
  const auto jacobian = [](double, N_Vector y, N_Vector, SUNMatrix J, void* data, N_Vector, N_Vector, N_Vector) {
    const auto entry = [J](int i, int j) -> double& { return SM_ELEMENT_D(J, i, j); };
    return static_cast<Problem*>(data)->jacobian(NV_DATA_S(y), entry), 0;
  };
  CVodeInit(solver, rates, 0, state);
  CVodeSStolerances(solver, relative, absolute);
  CVodeSetUserData(solver, &problem);
  CVodeSetMaxNumSteps(solver, 1000000);
  CVodeSetLinearSolver(solver, SUNLinSol_Dense(state, matrix, context), matrix);
  CVodeSetJacFn(solver, jacobian);
  return report(members, 1, [&](int i, double* answer) {
    problem = Problem(i, members);
    std::copy_n(Problem::start, Problem::size, NV_DATA_S(state));
    CVodeReInit(solver, 0, state);
    double t;
    *answer = CVode(solver, Problem::end, state, &t, CV_NORMAL) == CV_SUCCESS ? NV_Ith_S(state, 0) : -1;
  });
}

template <class Problem>
int rosenbrock(int members, double relative, double absolute) {
  namespace odeint = boost::numeric::odeint;
  using Vector = boost::numeric::ublas::vector<double>;
  using Matrix = boost::numeric::ublas::matrix<double>;
  Vector state(Problem::size);
  return report(members, 1, [&](int i, double* answer) {
    const Problem problem(i, members);
    const auto rates = [&](const Vector& y, Vector& f, double) { problem.rates(&y[0], &f[0]); };
    const auto jacobian = [&](const Vector& y, Matrix& J, double, Vector& byTime) {
      J.clear(), byTime.clear();
      problem.jacobian(&y[0], [&J](int row, int column) -> double& { return J(row, column); });
    };
    std::copy_n(Problem::start, Problem::size, state.begin());
    auto stepper = odeint::make_controlled<odeint::rosenbrock4<double>>(absolute, relative);
    odeint::integrate_adaptive(stepper, std::make_pair(rates, jacobian), state, 0.0, Problem::end, 1e-5);
    *answer = state[0];
  });
}

int main(int, char** argv) {
  const bool isCvode = std::string(argv[1]) == "cvode", isRober = std::string(argv[2]) == "rober";
  const auto run = isCvode ? (isRober ? cvode<Rober> : cvode<Hires>) : (isRober ? rosenbrock<Rober> : rosenbrock<Hires>);
  return run(std::stoi(argv[3]), std::stod(argv[4]), std::stod(argv[5]));
}
