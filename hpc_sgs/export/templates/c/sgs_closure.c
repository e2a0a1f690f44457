/* sgs_closure.h says what these routines take and give. */
#include "sgs_closure.h"

#include <math.h>

#include "sgs_weights.h"

enum { D = SGS_DIMENSIONS, PATCH_CELLS = SGS_PATCH_SIZE / D, MIDDLE = PATCH_CELLS / 2 };

static const double stress_scale = ${stress_scale}, acceleration_scale = ${acceleration_scale};
static const double diffusion_factor = ${diffusion_factor}, relaxation_rate = ${relaxation_rate};

static const int patch_stride[D] = {${patch_strides}};
static const int stress_axes[SGS_STRESSES][2] = {${pairs}};
static const int view_axes[SGS_ORIENTATIONS][D] = {
    ${view_axes}};
static const int view_signs[SGS_ORIENTATIONS][D] = {
    ${view_signs}};

${network}

/* ---- A patch as the networks see it ---- */

/* Its axis k is sign[k] times the mesh's axis[k], and a node along it is step[k] further in the
 * patch. Its component c has its node (0, 0, ...) at origin[c]. */
typedef struct {
    const double *patch;
    int axis[D], sign[D], step[D], origin[D];
} patch_view;

static patch_view view_of(int orientation, const double *patch)
{
    const int number = (orientation % SGS_ORIENTATIONS + SGS_ORIENTATIONS) % SGS_ORIENTATIONS;
    patch_view view;
    view.patch = patch;
    for (int k = 0; k < D; k++) {
        view.axis[k] = view_axes[number][k];
        view.sign[k] = view_signs[number][k];
        view.step[k] = view.sign[k] * patch_stride[view.axis[k]];
        view.origin[k] = view.axis[k] * PATCH_CELLS + MIDDLE;
    }
    return view;
}

static double velocity(const patch_view *view, int c, int offset)
{
    return view->sign[c] * view->patch[view->origin[c] + offset];
}

/* fraction[c][k] is how far it lies past component c's origin, along axis k. */
typedef struct {
    double v[D], fraction[D][D];
} particle_view;

/* What multiplies the particle network's outputs. `rate` is the unit of 1 / time. */
typedef struct {
    double acceleration, rate, diffusion, speed;
} particle_units;

${family}

/* ---- One cell, one particle ---- */

void sgs_cell_stress(const sgs_flow *flow, int orientation, const double *patch,
                     double stress[SGS_STRESSES], int shift[SGS_DIMENSIONS])
{
    patch_view view = view_of(orientation, patch);
    double out[SGS_STRESSES], tensor[D][D];
    /* Along a mirrored axis, the low side of a cell is its far one. */
    for (int c = 0; c < D; c++) {
        shift[view.axis[c]] = view.sign[c] < 0;
        if (view.sign[c] < 0) view.origin[c] -= view.step[c];
    }
    const double unit = stress_scale * stress_outputs(flow, &view, out);
    for (int s = 0; s < SGS_STRESSES; s++) {
        const int a = stress_axes[s][0], b = stress_axes[s][1];
        const double value = view.sign[a] * view.sign[b] * unit * out[s];
        tensor[view.axis[a]][view.axis[b]] = tensor[view.axis[b]][view.axis[a]] = value;
    }
    for (int s = 0; s < SGS_STRESSES; s++) stress[s] = tensor[stress_axes[s][0]][stress_axes[s][1]];
}

void sgs_particle_terms(const sgs_flow *flow, int orientation, const double *patch,
                        const double *fraction, const double *v, const double *draws, double *h_p,
                        sgs_langevin *langevin)
{
    patch_view view = view_of(orientation, patch);
    particle_view particle;
    double out[3 * D] = {0}; /* h_p, and then any drift and diffusion */
    for (int c = 0; c < D; c++) {
        particle.v[c] = view.sign[c] * v[view.axis[c]];
        for (int k = 0; k < D; k++) {
            const double place = fraction[view.axis[k]] - (k == c ? 0 : 0.5);
            const int behind = place < 0, mirrored = view.sign[k] < 0;
            view.origin[c] += (mirrored - behind) * patch_stride[view.axis[k]];
            particle.fraction[c][k] = mirrored + view.sign[k] * (place + behind);
        }
    }
    const particle_units unit = particle_outputs(flow, &view, &particle, out);
    for (int c = 0; c < D; c++) {
        const int a = view.axis[c];
        h_p[a] = view.sign[c] * acceleration_scale * unit.acceleration * out[c];
        if (draws) h_p[a] *= 1 + SGS_NOISE * draws[a];
        if (!langevin) continue;
        langevin->drift[a] = view.sign[c] * acceleration_scale * unit.rate * out[D + c];
        langevin->diffusion[a] = diffusion_factor * unit.diffusion * out[2 * D + c];
    }
    if (langevin) {
        langevin->relaxation = relaxation_rate * unit.rate;
        langevin->speed = unit.speed;
    }
}

/* ---- A whole periodic box ---- */

static size_t cell_count(const int *n)
{
    size_t count = 1;
    for (int a = 0; a < D; a++) count *= (size_t)n[a];
    return count;
}

static void gather_patch(const int *n, const double *u, const int *cell, double *patch)
{
    /* Each axis in turn makes five places of each one so far. */
    size_t places[PATCH_CELLS];
    const size_t cells = cell_count(n);
    places[0] = 0;
    for (int a = 0, count = 1; a < D; a++, count *= 5) {
        size_t near[5];
        for (int i = 0; i < 5; i++) near[i] = (size_t)((cell[a] + i - 2 + 2 * n[a]) % n[a]);
        for (int m = count - 1; m >= 0; m--) {
            const size_t start = places[m] * (size_t)n[a];
            for (int i = 0; i < 5; i++) places[5 * m + i] = start + near[i];
        }
    }
    for (int c = 0; c < D; c++, u += cells)
        for (int m = 0; m < PATCH_CELLS; m++) patch[c * PATCH_CELLS + m] = u[places[m]];
}

void sgs_box_stress(const sgs_flow *flow, int orientation, const int *n, const double *u,
                    double *stress)
{
    const size_t cells = cell_count(n);
    for (size_t m = 0; m < cells; m++) {
        double patch[SGS_PATCH_SIZE], found[SGS_STRESSES];
        int cell[D], shift[D];
        size_t rest = m;
        for (int a = D - 1; a >= 0; a--) {
            cell[a] = (int)(rest % (size_t)n[a]);
            rest /= (size_t)n[a];
        }
        gather_patch(n, u, cell, patch);
        sgs_cell_stress(flow, orientation, patch, found, shift);
        for (int s = 0; s < SGS_STRESSES; s++) {
            const int first = stress_axes[s][0], second = stress_axes[s][1];
            size_t place = (size_t)s;
            for (int a = 0; a < D; a++) {
                const int moves = first != second && (a == first || a == second);
                place = place * (size_t)n[a] + (size_t)((cell[a] + moves * shift[a]) % n[a]);
            }
            stress[place] = found[s];
        }
    }
}

void sgs_box_particles(const sgs_flow *flow, int orientation, const int *n, const double *u,
                       size_t count, const double *x, const double *v, const double *draws,
                       double *h_p, sgs_langevin *langevin)
{
    for (size_t p = 0; p < count; p++) {
        double patch[SGS_PATCH_SIZE], fraction[D];
        int cell[D];
        for (int a = 0; a < D; a++) {
            double place = x[p * D + (size_t)a] * (1 / flow->spacing);
            place -= n[a] * floor(place / n[a]);
            /* A position that has blown up must not become an index. */
            cell[a] = place >= 0 && place <= n[a] ? (int)place : 0;
            fraction[a] = place - cell[a];
        }
        gather_patch(n, u, cell, patch);
        sgs_particle_terms(flow, orientation, patch, fraction, v + p * D,
                           draws ? draws + p * D : NULL, h_p + p * D,
                           langevin ? langevin + p : NULL);
    }
}

void sgs_remove_mean(size_t count, double *h_p)
{
    for (size_t c = 0; c < D; c++) {
        double sum = 0;
        for (size_t p = 0; p < count; p++) sum += h_p[p * D + c];
        for (size_t p = 0; p < count; p++) h_p[p * D + c] -= sum / (double)count;
    }
}
