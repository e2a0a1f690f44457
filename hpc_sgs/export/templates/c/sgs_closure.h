/* ${head}
 *
 * The mesh is staggered, with the same spacing along every axis. In units of the spacing from a
 * cell's lowest corner, velocity component c lies at 0 along axis c and at 1/2 along the others.
 * A normal stress lies at the centre. A shear stress h_ab lies at 0 along a and b, and at 1/2
 * along any other axis. The velocity must be free of divergence on this mesh.
 *
 * The host adds div(stress) to du/dt, and h_p less its mean over all particles to dv/dt.
 * No routine keeps or allocates anything, so any number of threads may call them at once.
 */
#ifndef SGS_CLOSURE_H
#define SGS_CLOSURE_H

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

#define SGS_DIMENSIONS ${dimensions}
/* In the order ${stress_names}. */
#define SGS_STRESSES ${stresses}
/* patch[c]${ijk} is the velocity in 5 cells along each axis, with the cell in question at 2. */
#define SGS_PATCH_SIZE (SGS_DIMENSIONS * ${patch_cells})
/* Draw `orientation` evenly from 0 to this less 1 at each time step: one number for all cells,
 * particles, stages and ranks. Any other number is taken modulo this. */
#define SGS_ORIENTATIONS ${orientations}
/* Each component of h_p is multiplied by 1 + SGS_NOISE * draw. */
#define SGS_NOISE ${noise}
/* If this is 0, so is all of sgs_langevin but `speed`, and particles need carry nothing. */
#define SGS_LANGEVIN ${langevin}

/* In the host's units. `viscosity` is kinematic, `tau_p` the particles' relaxation time, and `dt`
 * the time step. */
typedef struct {
    double spacing, viscosity, tau_p, dt;
} sgs_flow;

/* Each particle carries a vector w, which starts at zero:
 *     dw = (drift - relaxation * w) dt + diffusion dW,
 * and speed * w / tau_p joins its acceleration. */
typedef struct {
    double drift[SGS_DIMENSIONS], diffusion[SGS_DIMENSIONS], relaxation, speed;
} sgs_langevin;

/* The stresses that one cell gives. A mirrored orientation gives a shear stress on a far edge:
 * h_ab belongs to the cell that is shift[a] cells further along a, and shift[b] along b.
 * Each shift is 0 or 1, and depends on the orientation alone. */
void sgs_cell_stress(const sgs_flow *flow, int orientation, const double *patch,
                     double stress[SGS_STRESSES], int shift[SGS_DIMENSIONS]);

/* One particle with velocity v, which lies `fraction` of the way through the patch's middle cell
 * along each axis. `draws` are standard normal, one for each component and new at each time step.
 * `draws` and `langevin` may be NULL. */
void sgs_particle_terms(const sgs_flow *flow, int orientation, const double *patch,
                        const double *fraction, const double *v, const double *draws, double *h_p,
                        sgs_langevin *langevin);

/* stress[s]${ijk} from u[c]${ijk}, in a periodic box with n[a] cells along axis a. */
void sgs_box_stress(const sgs_flow *flow, int orientation, const int *n, const double *u,
                    double *stress);

/* The same box's particles. x, v, draws and h_p are [count][SGS_DIMENSIONS], and x counts from the
 * first cell's lowest corner. h_p still has its mean. `draws` and `langevin` may be NULL. */
void sgs_box_particles(const sgs_flow *flow, int orientation, const int *n, const double *u,
                       size_t count, const double *x, const double *v, const double *draws,
                       double *h_p, sgs_langevin *langevin);

/* For a host that has all its particles in one array. */
void sgs_remove_mean(size_t count, double *h_p);

#ifdef __cplusplus
}
#endif

#endif
