/* ${head}
 *
 * The mesh is staggered. Velocity component c lies on a cell's lowest face across axis c, a normal
 * stress at its centre, and a shear stress h_ab on its lowest edge along the third axis. The
 * velocity must be free of divergence on this mesh. Any walls lie across y. A field is
 * [component][i][j][k], with i along x, and what lies on the upper wall is zero and is not stored.
 *
 * The host adds div(stress) to du/dt, and its particles feel the seen flow, interpolated as here.
 * No routine keeps or allocates anything, so threads may call them at once on outputs of their own.
 */
#ifndef SGS_CLOSURE_H
#define SGS_CLOSURE_H

#ifdef __cplusplus
extern "C" {
#endif

/* If this is 1, call sgs_stress and sgs_potential at the start of a time step, and keep what they
 * give through its stages. Otherwise call them at every stage. */
#define SGS_ONCE_A_STEP ${once_a_step}
#define SGS_GHOSTS 3

/* In the host's units. */
typedef struct {
    int cells[3];        /* of the whole domain */
    double lengths[3];   /* of the whole domain, whose lowest corner is the origin */
    double viscosity;    /* kinematic */
    double dt;           /* the time step, which may limit the stress where the flow is fast */
    const double *faces; /* a channel's cells[1] + 1 heights, from 0 to lengths[1]; else NULL */
    /* Leave these at zero along an axis that is not cut among processes. Along one that is, the
     * block has `count` cells from number `first`, which counts from 0, and every field has
     * SGS_GHOSTS more on each side. The host fills those of an input, except beyond a wall. */
    int first[3], count[3];
} sgs_mesh;

/* Draw `orientation` evenly from 0 to this less 1 at each time step: one number for all stages and
 * ranks. Any other number is taken modulo this. */
int sgs_orientations(const sgs_mesh *mesh);

/* h11, h22, h33, h12, h13 and h23. It is also set in the ghost cells that its divergence needs. */
void sgs_stress(const sgs_mesh *mesh, int orientation, const double *u, double *stress);

/* Component e lies on a cell's lowest edge along e. It is also set where its curl needs it. */
void sgs_potential(const sgs_mesh *mesh, int orientation, const double *u, double *potential);

/* At every stage: seen = u + curl(potential). Its ghost cells are left as they are. */
void sgs_seen_flow(const sgs_mesh *mesh, const double *u, const double *potential, double *seen);

/* A velocity field at the position x, with no divergence at any point. x may lie beyond a periodic
 * side, is clipped to the walls, and may be one cell outside a block. If it is further out, or not
 * finite, this returns 1 and gives NaN. Otherwise it returns 0. */
int sgs_interpolate(const sgs_mesh *mesh, const double *field, const double x[3], double value[3]);

/* The transpose: add `force` at x to a field of force per volume, and nothing to a wall. It returns
 * the same. What it adds to ghost cells, the host adds to the cells that they stand for. */
int sgs_spread(const sgs_mesh *mesh, const double x[3], const double force[3], double *field);

#ifdef __cplusplus
}
#endif

#endif
