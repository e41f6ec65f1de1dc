/* The models of benches/models written by hand in C on SUNDIALS CVODE, in the manner of
 * burn_cvode.c: lumped linear elements, adaptive BDF, banded LU, difference-quotient Jacobian.
 *
 *   ./pattern_cvode turing|chemotaxis RTOL > series.csv
 */
#include <cvode/cvode.h>
#include <math.h>
#include <nvector/nvector_serial.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sunlinsol/sunlinsol_band.h>
#include <sunmatrix/sunmatrix_band.h>

enum { ELEMENTS = 400, SPECIES = 2, UNTIL = 200 };
static const double H = 40.0 / ELEMENTS;
static int is_turing;

static int rhs(double t, N_Vector state, N_Vector rate, void *unused) {
  double(*y)[SPECIES] = (void *)N_VGetArrayPointer(state);
  double(*f)[SPECIES] = (void *)N_VGetArrayPointer(rate);
  double in0 = 0, in1 = 0;
  for (int i = 0; i <= ELEMENTS; i++) {
    double a = y[i][0], b = y[i][1], out0 = 0, out1 = 0;
    if (i < ELEMENTS) {
      double da = (y[i + 1][0] - a) * (1 / H), db = (y[i + 1][1] - b) * (1 / H);
      out0 = is_turing ? -da : -0.1 * da + 0.5 * (a + y[i + 1][0]) * db;
      out1 = is_turing ? -20 * db : -db;
    }
    double per_length = (i == 0 || i == ELEMENTS ? 2 : 1) * (1 / H);
    f[i][0] = (in0 - out0) * per_length + (is_turing ? 0.1 - a + a * a * b : 0.3 * a * (1 - a));
    f[i][1] = (in1 - out1) * per_length + (is_turing ? 0.9 - a * a * b : a - b);
    in0 = out0, in1 = out1;
  }
  return 0;
}

int main(int argc, char **argv) {
  if (argc != 3) return fprintf(stderr, "usage: %s turing|chemotaxis RTOL\n", argv[0]), 2;
  is_turing = !strcmp(argv[1], "turing");
  double rtol = atof(argv[2]);

  SUNContext context;
  SUNContext_Create(NULL, &context);
  int size = (ELEMENTS + 1) * SPECIES, band = 2 * SPECIES - 1;
  N_Vector state = N_VNew_Serial(size, context);
  double(*y)[SPECIES] = (void *)N_VGetArrayPointer(state);
  for (int i = 0; i <= ELEMENTS; i++) {
    y[i][0] = 1 + 0.1 * exp(-i * H * i * H);
    y[i][1] = is_turing ? 0.9 : 1;
  }
  void *solver = CVodeCreate(CV_BDF, context);
  SUNMatrix matrix = SUNBandMatrix(size, band, band, context);
  CVodeInit(solver, rhs, 0, state);
  CVodeSStolerances(solver, rtol, 0.1 * rtol);
  CVodeSetLinearSolver(solver, SUNLinSol_Band(state, matrix, context), matrix);
  CVodeSetMaxNumSteps(solver, 1000000);

  puts("t,middle");
  for (int t = 0; t <= UNTIL; t++) {
    double reached;
    if (t && CVode(solver, t, state, &reached, CV_NORMAL) < 0) return 1;
    printf("%d,%.10g\n", t, y[ELEMENTS / 2][0]);
  }
}
