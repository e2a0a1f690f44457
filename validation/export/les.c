/* A periodic LES with two-way coupled particles and constant-power forcing, in two or three
 * dimensions. It shares no code with hpc-sgs, and runs a closure that was exported to DIR:
 *
 *     cc -O2 -I DIR les.c DIR/sgs_closure.c -lm -o les
 *
 * It reads, as text: the cells on a side, the particles, the steps and a seed; the box's length,
 * dt, viscosity, tau_p, mass loading, power, and the two ends of the forced band; then u, x and v.
 * It prints k_u and k_p after each step.
 */
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "sgs_closure.h"

#define FOR(index, count) for (int index = 0; index < (count); index++)
enum { D = SGS_DIMENSIONS, CORNERS = 1 << D };
static const double pi = 3.14159265358979323846;

static int n, sizes[D], stride[D], cells, particles, *ahead[D], *behind[D];
static double length, dt, mass_loading, power, band[2];
static sgs_flow flow;
static double *waves, *inverse_laplacian, *in_band;

/* One step's random numbers. */
static int orientation;
static double *draws, *white_noise;

/* Work space. */
static double *stress, *field, *spare, *forced, *h_p;
static sgs_langevin *langevin;

/* The unknowns, which lie end to end from u on. */
typedef struct {
    double *u, *x, *v, *w;
} state;

static void *zeros(int count, size_t size)
{
    void *memory = calloc((size_t)count + 1, size);
    if (!memory) abort();
    return memory;
}

static double *reals(int count) { return zeros(count, sizeof(double)); }

static int unknowns(void) { return D * (cells + 3 * particles); }

static state new_state(void)
{
    double *u = reals(unknowns()), *x = u + D * cells;
    return (state){u, x, x + D * particles, x + 2 * D * particles};
}

static double next_number(void)
{
    double value;
    if (scanf("%lf", &value) == 1) return value;
    fputs("les: the input is cut short\n", stderr);
    exit(2);
}

static double uniform(uint64_t *seed)
{
    *seed = *seed * 6364136223846793005u + 1442695040888963407u;
    return ((double)(*seed >> 12) + 0.5) / 4503599627370496.0;
}

static double normal(uint64_t *seed)
{
    const double radius = sqrt(-2 * log(uniform(seed)));
    return radius * cos(2 * pi * uniform(seed));
}

static void set_up(void)
{
    cells = 1;
    for (int a = D - 1; a >= 0; a--) {
        sizes[a] = n;
        stride[a] = cells;
        cells *= n;
    }
    waves = reals(n * n);
    FOR(k, n) FOR(i, n) waves[k * n + i] = cos(2 * pi * k * i / n - pi / 4) * sqrt(2.0 / n);
    inverse_laplacian = reals(cells);
    in_band = reals(cells);
    FOR(a, D) {
        ahead[a] = zeros(cells, sizeof(int));
        behind[a] = zeros(cells, sizeof(int));
    }
    FOR(m, cells) {
        double eigenvalue = 0, squared_mode = 0;
        FOR(a, D) {
            const int i = m / stride[a] % n, k = i <= n / 2 ? i : i - n;
            ahead[a][m] = m + ((i + 1) % n - i) * stride[a];
            behind[a][m] = m + ((i + n - 1) % n - i) * stride[a];
            eigenvalue -= pow(2 * sin(pi * k / n) / flow.spacing, 2);
            squared_mode += k * k;
        }
        inverse_laplacian[m] = m ? 1 / eigenvalue : 0;
        in_band[m] = band[0] <= sqrt(squared_mode) && sqrt(squared_mode) <= band[1];
    }
    stress = reals(SGS_STRESSES * cells);
    field = reals(cells);
    spare = reals(cells);
    forced = reals(D * cells);
    h_p = reals(D * particles);
    draws = reals(D * particles);
    white_noise = reals(D * particles);
    langevin = zeros(particles, sizeof *langevin);
}

/* Hartley's transform along each axis, which is its own inverse. Each pass moves the first axis to
 * the end. */
static void transform(double *values)
{
    const int lines = cells / n;
    FOR(a, D) {
        memset(spare, 0, (size_t)cells * sizeof *spare);
        FOR(i, n) FOR(line, lines) {
            const double value = values[i * lines + line];
            FOR(k, n) spare[line * n + k] += value * waves[i * n + k];
        }
        memcpy(values, spare, (size_t)cells * sizeof *spare);
    }
}

static void multiply_modes(double *values, const double *factors)
{
    transform(values);
    FOR(m, cells) values[m] *= factors[m];
    transform(values);
}

static void project(double *u)
{
    FOR(m, cells) {
        field[m] = 0;
        FOR(c, D) field[m] += (u[c * cells + ahead[c][m]] - u[c * cells + m]) / flow.spacing;
    }
    multiply_modes(field, inverse_laplacian);
    FOR(c, D) FOR(m, cells) u[c * cells + m] -= (field[m] - field[behind[c][m]]) / flow.spacing;
}

static double sum_of_squares(const double *values, int count)
{
    double sum = 0;
    FOR(k, count) sum += values[k] * values[k];
    return sum;
}

static void set_forcing_and_viscosity(const double *u, double *slope)
{
    memcpy(forced, u, (size_t)(D * cells) * sizeof *u);
    FOR(c, D) multiply_modes(forced + c * cells, in_band);
    const double gain = power * cells / sum_of_squares(forced, D * cells);
    FOR(c, D) FOR(m, cells) {
        const double *own = u + c * cells;
        double curvature = 0;
        FOR(a, D) curvature += own[ahead[a][m]] - 2 * own[m] + own[behind[a][m]];
        slope[c * cells + m] = gain * forced[c * cells + m];
        slope[c * cells + m] += flow.viscosity * curvature / (flow.spacing * flow.spacing);
    }
}

/* The divergence of the closure's stress less uu. */
static void add_stresses(const double *u, double *slope)
{
    sgs_box_stress(&flow, orientation, sizes, u, stress);
    const double *h = stress;
    FOR(c, D) {
        FOR(m, cells) {
            const double middle = (u[c * cells + m] + u[c * cells + ahead[c][m]]) / 2;
            field[m] = (h[m] - middle * middle) / flow.spacing;
        }
        FOR(m, cells) slope[c * cells + m] += field[m] - field[behind[c][m]];
        h += cells;
    }
    FOR(a, D) for (int b = a + 1; b < D; b++) {
        const double *u_a = u + a * cells, *u_b = u + b * cells;
        FOR(m, cells) {
            const double product = (u_a[m] + u_a[behind[b][m]]) * (u_b[m] + u_b[behind[a][m]]) / 4;
            field[m] = (h[m] - product) / flow.spacing;
        }
        FOR(m, cells) {
            slope[a * cells + m] += field[ahead[b][m]] - field[m];
            slope[b * cells + m] += field[ahead[a][m]] - field[m];
        }
        h += cells;
    }
}

/* The nodes of component c around a position, and their shares in the interpolation. */
static void find_corners(const double *x, int c, int *nodes, double *shares)
{
    nodes[0] = c * cells;
    shares[0] = 1;
    FOR(a, D) {
        const double place = x[a] / flow.spacing - (a == c ? 0 : 0.5), past = place - floor(place);
        const int low = ((int)floor(place) % n + n) % n;
        FOR(k, 1 << a) {
            nodes[k + (1 << a)] = nodes[k] + (low + 1) % n * stride[a];
            shares[k + (1 << a)] = shares[k] * past;
            nodes[k] += low * stride[a];
            shares[k] *= 1 - past;
        }
    }
}

static void add_particles(state now, state slope)
{
    const size_t count = (size_t)particles;
    sgs_box_particles(&flow, orientation, sizes, now.u, count, now.x, now.v, draws, h_p, langevin);
    sgs_remove_mean(count, h_p);
    FOR(p, particles) FOR(c, D) {
        const int k = p * D + c;
        const sgs_langevin *own = langevin + p;
        int nodes[CORNERS];
        double shares[CORNERS], seen = own->speed * now.w[k];
        find_corners(now.x + p * D, c, nodes, shares);
        FOR(corner, CORNERS) seen += shares[corner] * now.u[nodes[corner]];
        slope.v[k] = (seen - now.v[k]) / flow.tau_p + h_p[k];
        slope.x[k] = now.v[k];
        slope.w[k] = own->drift[c] - own->relaxation * now.w[k] + own->diffusion[c] * white_noise[k];
        const double reaction = -mass_loading * cells / particles * slope.v[k];
        FOR(corner, CORNERS) slope.u[nodes[corner]] += shares[corner] * reaction;
    }
}

static void find_slope(state now, state slope)
{
    set_forcing_and_viscosity(now.u, slope.u);
    add_stresses(now.u, slope.u);
    add_particles(now, slope);
    project(slope.u);
}

int main(void)
{
    n = (int)next_number();
    particles = (int)next_number();
    const int steps = (int)next_number();
    uint64_t seed = (uint64_t)next_number();
    double *settings[] = {&length,       &dt,    &flow.viscosity, &flow.tau_p,
                          &mass_loading, &power, band,            band + 1};
    FOR(k, 8) *settings[k] = next_number();
    flow.spacing = length / n;
    flow.dt = dt;
    set_up();

    const state now = new_state(), start = new_state(), stage = new_state(), slope = new_state();
    const double rk4_weights[] = {1. / 6, 1. / 3, 1. / 3, 1. / 6}, rk4_times[] = {0.5, 0.5, 1, 0};
    FOR(k, D * (cells + 2 * particles)) now.u[k] = next_number();
    project(now.u);
    FOR(step, steps) {
        orientation = (int)(uniform(&seed) * SGS_ORIENTATIONS);
        FOR(k, D * particles) {
            draws[k] = normal(&seed);
            white_noise[k] = normal(&seed) / sqrt(dt);
        }
        FOR(k, unknowns()) start.u[k] = stage.u[k] = now.u[k];
        FOR(s, 4) {
            find_slope(stage, slope);
            FOR(k, unknowns()) {
                now.u[k] += dt * rk4_weights[s] * slope.u[k];
                stage.u[k] = start.u[k] + dt * rk4_times[s] * slope.u[k];
            }
        }
        const double k_u = sum_of_squares(now.u, D * cells) / (2 * cells);
        if (!(k_u < 1e30)) {
            fputs("les: the flow blew up\n", stderr);
            return 1;
        }
        printf("%.17g %.17g\n", k_u, sum_of_squares(now.v, D * particles) / (2 * particles));
    }
    return 0;
}
