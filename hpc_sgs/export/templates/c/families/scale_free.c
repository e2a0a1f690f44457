/* ---- Inputs with no units: a local shape, and outputs in units of a local speed ---- */

enum { DIFFERENCES = 2 * D * D };
static const double viscous_reynolds = ${viscous_reynolds}, no_conditions[2] = {0, 0};

/* Add `weight` times the differences between a node of component c and its neighbours. */
static void add_differences(const patch_view *view, int c, int node, double weight, double *in)
{
    const double here = velocity(view, c, node);
    for (int k = 0; k < D; k++) {
        in[2 * (D * c + k)] += weight * (here - velocity(view, c, node - view->step[k]));
        in[2 * (D * c + k) + 1] += weight * (here - velocity(view, c, node + view->step[k]));
    }
}

/* Divide the differences by their rms, which is the speed, and add how viscous the cell is. */
static double take_out_speed(const sgs_flow *flow, double *in)
{
    const double viscous = viscous_reynolds * flow->viscosity / flow->spacing;
    double squares = 0;
    for (int k = 0; k < DIFFERENCES; k++) squares += in[k] * in[k];
    const double speed = sqrt(squares / DIFFERENCES + 1e-20);
    for (int k = 0; k < DIFFERENCES; k++) in[k] /= speed;
    in[DIFFERENCES] = viscous / (viscous + speed);
    return speed;
}

/* Gives the outputs' unit. */
static double stress_outputs(const sgs_flow *flow, const patch_view *view, double *out)
{
    double in[STRESS_INPUTS] = {0};
    for (int c = 0; c < D; c++) add_differences(view, c, 0, 1, in);
    const double speed = take_out_speed(flow, in);
    network(stress_layers, stress_bias, no_conditions, STRESS_INPUTS, in, SGS_STRESSES, out);
    return speed * speed / fmax(1, ${inverse_limit} * speed * flow->dt / flow->spacing);
}

static particle_units particle_outputs(const sgs_flow *flow, const patch_view *view,
                                       const particle_view *particle, double *out)
{
    double in[PARTICLE_INPUTS] = {0}, slip[D], slip_squared = 0;
    for (int c = 0; c < D; c++) {
        slip[c] = -particle->v[c];
        for (int corner = 0; corner < 1 << D; corner++) {
            double weight = 1;
            int node = 0;
            for (int k = 0; k < D; k++) {
                const int side = (corner >> k) & 1;
                weight *= side ? particle->fraction[c][k] : 1 - particle->fraction[c][k];
                node += side * view->step[k];
            }
            add_differences(view, c, node, weight, in);
            slip[c] += weight * velocity(view, c, node);
        }
        slip_squared += slip[c] * slip[c];
    }
    const double speed = take_out_speed(flow, in), rate = speed / flow->spacing;
    in[DIFFERENCES + 1] = flow->tau_p * rate / (flow->tau_p * rate + 1);
    for (int k = 0; k < D; k++) {
        const double from_face = particle->fraction[k][k];
        const double from_centre = particle->fraction[(k + 1) % D][k];
        in[DIFFERENCES + 2 + k] = slip[k] / sqrt(speed * speed + slip_squared);
        in[DIFFERENCES + 2 + D + k] = 4 * from_face * (1 - from_face);
        in[DIFFERENCES + 2 + 2 * D + k] = 4 * from_centre * (1 - from_centre);
    }
    network(particle_layers, particle_bias, no_conditions, PARTICLE_INPUTS, in, PARTICLE_OUTPUTS,
            out);
    const particle_units unit = {.acceleration = speed / flow->tau_p, .rate = rate,
                                 .diffusion = sqrt(rate), .speed = speed};
    return unit;
}
