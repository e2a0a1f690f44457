/* Compare the closure, in a channel and in a periodic box and in every orientation, with what the
 * solver of hpc-sgs computed. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "sgs_closure.h"

${comparing}

/* Gives the largest difference, and adds to the count of orientations. */
static double check_mesh(int *checked)
{
    double head[10], worst = 0;
    read_values(10, head);
    sgs_mesh mesh = {.cells = {(int)head[0], (int)head[1], (int)head[2]},
                     .lengths = {head[3], head[4], head[5]}, .viscosity = head[6], .dt = head[9]};
    const size_t size = 3 * (size_t)(head[0] * head[1] * head[2]), count = (size_t)head[8];
    double faces[mesh.cells[1] + 1], u[size], stress[2 * size], potential[size], seen[size];
    double x[3 * count], forces[3 * count], values[3 * count], spread[size];
    read_values((size_t)mesh.cells[1] + 1, faces);
    if (head[7] > 0) mesh.faces = faces;
    read_values(size, u);
    read_values(3 * count, x);
    read_values(3 * count, forces);

    for (size_t m = 0; m < size; m++) spread[m] = 0;
    for (size_t p = 0; p < count; p++) {
        sgs_interpolate(&mesh, u, x + 3 * p, values + 3 * p);
        sgs_spread(&mesh, x + 3 * p, forces + 3 * p, spread);
    }
    worst = fmax(worst, difference("the interpolated velocity", 0, 3 * count, values));
    worst = fmax(worst, difference("the spread force", 0, size, spread));
    for (int orientation = 0; orientation < sgs_orientations(&mesh); orientation++, ++*checked) {
        sgs_stress(&mesh, orientation, u, stress);
        worst = fmax(worst, difference("the stress", orientation, 2 * size, stress));
        sgs_potential(&mesh, orientation, u, potential);
        sgs_seen_flow(&mesh, u, potential, seen);
        worst = fmax(worst, difference("the seen flow", orientation, size, seen));
    }
    return worst;
}

int main(void)
{
    int in_channel = 0, in_box = 0;
    double worst = check_mesh(&in_channel);
    worst = fmax(worst, check_mesh(&in_box));
    printf("passed in %d orientation(s) of a channel and %d of a box, with a largest relative "
           "difference of %.1e\n", in_channel, in_box, worst);
    return EXIT_SUCCESS;
}
