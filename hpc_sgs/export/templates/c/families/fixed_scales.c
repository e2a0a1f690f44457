/* ---- Inputs in fixed units, which are those of the training flow ---- */

static const double velocity_scale = ${velocity_scale};
static const double reference_spacing = ${reference_spacing}, reference_tau_p = ${reference_tau_p};

static void find_conditions(const sgs_flow *flow, double *conditions)
{
    conditions[0] = MODULATED ? log2(flow->spacing / reference_spacing) : 0;
    conditions[1] = MODULATED ? log10(flow->tau_p / reference_tau_p) : 0;
}

/* Gives the outputs' unit. */
static double stress_outputs(const sgs_flow *flow, const patch_view *view, double *out)
{
    double in[STRESS_INPUTS], conditions[2], *next = in;
    for (int c = 0; c < 2; c++)
        for (int i = -1; i <= 1; i++)
            for (int j = -1; j <= 1; j++) {
                const double there = velocity(view, c, i * view->step[0] + j * view->step[1]);
                if (i || j) *next++ = (velocity(view, c, 0) - there) / velocity_scale;
            }
    find_conditions(flow, conditions);
    network(stress_layers, stress_bias, conditions, STRESS_INPUTS, in, SGS_STRESSES, out);
    return 1;
}

static particle_units particle_outputs(const sgs_flow *flow, const patch_view *view,
                                       const particle_view *particle, double *out)
{
    const particle_units unit = {.acceleration = 1, .rate = 1, .diffusion = velocity_scale,
                                 .speed = 1};
    double in[PARTICLE_INPUTS], conditions[2];
    for (int c = 0; c < 2; c++)
        for (int corner = 0; corner < 4; corner++) {
            const int side[2] = {corner / 2, corner % 2};
            const int node = side[0] * view->step[0] + side[1] * view->step[1];
            const double here = velocity(view, c, node);
            double *own = in + 16 * c + corner;
            own[0] = (velocity(view, c, node + view->step[0]) - here) / velocity_scale;
            own[4] = (velocity(view, c, node + view->step[1]) - here) / velocity_scale;
            own[8] = (particle->v[c] - here) / velocity_scale;
            own[12] = particle->fraction[c][c] - side[c];
        }
    find_conditions(flow, conditions);
    network(particle_layers, particle_bias, conditions, PARTICLE_INPUTS, in, PARTICLE_OUTPUTS, out);
    return unit;
}
