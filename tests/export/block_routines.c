/* As block_routines.f90. */
#include <stddef.h>

#include "sgs_closure.h"

void on_block(const int *numbers, const double *reals, const double *u, const double *x,
              double *stress, double *potential, double *seen, double *value, double *spread,
              int *lost)
{
    sgs_mesh mesh = {.viscosity = reals[3], .dt = reals[4], .faces = numbers[13] ? reals + 5 : NULL};
    for (int a = 0; a < 3; a++) {
        mesh.cells[a] = numbers[3 + a];
        mesh.first[a] = numbers[6 + a];
        mesh.count[a] = numbers[9 + a];
        mesh.lengths[a] = reals[a];
    }
    sgs_stress(&mesh, numbers[12], u, stress);
    sgs_potential(&mesh, numbers[12], u, potential);
    sgs_seen_flow(&mesh, u, potential, seen);
    *lost = sgs_interpolate(&mesh, u, x, value);
    *lost += sgs_spread(&mesh, x, value, spread);
}
