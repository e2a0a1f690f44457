/* Compare the closure, in every orientation, with what the solver of hpc-sgs computed. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "sgs_closure.h"

enum { D = SGS_DIMENSIONS };
${comparing}

int main(void)
{
    double head[6], worst = 0;
    read_values(6, head);
    const size_t count = (size_t)head[1], size = count * D;
    const sgs_flow flow = {.spacing = head[2], .viscosity = head[3], .tau_p = head[4],
                           .dt = head[5]};
    size_t cells = 1;
    int n[D];
    for (int a = 0; a < D; a++) {
        n[a] = (int)head[0];
        cells *= (size_t)n[a];
    }

    double u[D * cells], stress[SGS_STRESSES * cells], x[size], v[size], w[size];
    double draws[size], white_noise[size], acceleration[size], w_slope[size];
    sgs_langevin langevin[count];
    read_values(D * cells, u);
    read_values(size, x);
    read_values(size, v);
    read_values(size, w);
    for (int orientation = 0; orientation < SGS_ORIENTATIONS; orientation++) {
        sgs_box_stress(&flow, orientation, n, u, stress);
        worst = fmax(worst, difference("the stress", orientation, SGS_STRESSES * cells, stress));

        read_values(size, draws);
        read_values(size, white_noise); /* dW / dt */
        sgs_box_particles(&flow, orientation, n, u, count, x, v, draws, acceleration, langevin);
        sgs_remove_mean(count, acceleration);
        for (size_t k = 0; k < size; k++) {
            const sgs_langevin *own = langevin + k / D;
            if (SGS_LANGEVIN) acceleration[k] += own->speed * w[k] / flow.tau_p;
            w_slope[k] = own->drift[k % D] - own->relaxation * w[k];
            w_slope[k] += own->diffusion[k % D] * white_noise[k];
        }
        worst = fmax(worst, difference("the acceleration", orientation, size, acceleration));
        worst = fmax(worst, difference("dw/dt", orientation, size, w_slope));
    }
    printf("passed in %d orientation(s), with a largest relative difference of %.1e\n",
           SGS_ORIENTATIONS, worst);
    return EXIT_SUCCESS;
}
