/* sgs_closure.h says what these routines take and give. Cells and faces are counted over the whole
 * domain, and only `place` knows of blocks. */
#include "sgs_closure.h"

#include <math.h>
#include <stddef.h>

#include "sgs_weights.h"

enum { Y = 1, DIFFERENCES = 18, STRESSES = 6, ORIENTATIONS = ${orientations} };

static const double stress_scale = ${stress_scale}, potential_scale = ${potential_scale};
static const double viscous_reynolds = ${viscous_reynolds}, no_conditions[2] = {0, 0};

static const int stress_axes[STRESSES][2] = {${pairs}};
static const int stress_of[3][3] = {{0, 3, 4}, {3, 1, 5}, {4, 5, 2}};
/* The networks' axis k is sign[k] times the mesh's axis[k]. The mirror images come first. */
static const int view_axes[ORIENTATIONS][3] = {
    ${view_axes}};
static const int view_signs[ORIENTATIONS][3] = {
    ${view_signs}};

${network}

/* ---- The mesh ---- */

static int modulo(int number, int period) { return (number % period + period) % period; }

static int is_walled(const sgs_mesh *mesh, int a) { return a == Y && mesh->faces; }

static int is_wall(const sgs_mesh *mesh, int a, int face)
{
    return is_walled(mesh, a) && (face <= 0 || face >= mesh->cells[Y]);
}

/* A wall mirrors the cell beside it. */
static int mirrored(const sgs_mesh *mesh, int cell)
{
    return cell < 0 ? 0 : cell < mesh->cells[Y] ? cell : mesh->cells[Y] - 1;
}

static double width(const sgs_mesh *mesh, int a, int cell)
{
    if (!is_walled(mesh, a)) return mesh->lengths[a] / mesh->cells[a];
    return mesh->faces[mirrored(mesh, cell) + 1] - mesh->faces[mirrored(mesh, cell)];
}

static int stored(const sgs_mesh *mesh, int a)
{
    return mesh->count[a] ? mesh->count[a] + 2 * SGS_GHOSTS : mesh->cells[a];
}

static size_t field_size(const sgs_mesh *mesh)
{
    return (size_t)stored(mesh, 0) * (size_t)stored(mesh, 1) * (size_t)stored(mesh, 2);
}

/* How far along a field a cell's number on one axis takes it. */
static size_t axis_place(const sgs_mesh *mesh, int a, int cell)
{
    size_t offset = (size_t)(mesh->count[a] ? cell - mesh->first[a] + SGS_GHOSTS
                                            : modulo(cell, mesh->cells[a]));
    while (++a < 3) offset *= (size_t)stored(mesh, a);
    return offset;
}

static size_t place(const sgs_mesh *mesh, int component, const int *cell)
{
    size_t offset = (size_t)component * field_size(mesh);
    for (int a = 0; a < 3; a++) offset += axis_place(mesh, a, cell[a]);
    return offset;
}

/* Beyond a wall, the component across it is even and the others are odd. */
static double velocity(const sgs_mesh *mesh, const double *u, int c, const int *node)
{
    const int j = node[Y], n = mesh->cells[Y];
    if (!mesh->faces || (j > 0 && j < n)) return u[place(mesh, c, node)];
    if (c == Y && (j == 0 || j == n)) return 0;
    const int image[3] = {node[0], c != Y ? mirrored(mesh, j) : j < 0 ? 1 : n - 1, node[2]};
    return (c == Y || j == 0 ? 1 : -1) * u[place(mesh, c, image)];
}

/* Cells `low` to `high` - 1: the block's own and `margin` more, within the walls. */
static void cell_range(const sgs_mesh *mesh, int margin, int *low, int *high)
{
    for (int a = 0; a < 3; a++) {
        low[a] = mesh->count[a] ? mesh->first[a] - margin : 0;
        high[a] = mesh->count[a] ? mesh->first[a] + mesh->count[a] + margin : mesh->cells[a];
        if (is_walled(mesh, a) && low[a] < 0) low[a] = 0;
        if (is_walled(mesh, a) && high[a] > mesh->cells[a]) high[a] = mesh->cells[a];
    }
}

#define EACH_CELL(cell, low, high)                           \
    for (cell[0] = low[0]; cell[0] < high[0]; cell[0]++)     \
        for (cell[1] = low[1]; cell[1] < high[1]; cell[1]++) \
            for (cell[2] = low[2]; cell[2] < high[2]; cell[2]++)

/* ---- The stress and the potential ---- */

int sgs_orientations(const sgs_mesh *mesh)
{
    const double dx = width(mesh, 0, 0), dy = width(mesh, 1, 0), dz = width(mesh, 2, 0);
    const int are_cubes = fmin(dx, fmin(dy, dz)) >= (1 - 1e-6) * fmax(dx, fmax(dy, dz));
    return ORIENTATIONS > 8 && (mesh->faces || !are_cubes) ? 8 : ORIENTATIONS;
}

/* Gives the local speed, and sets `size` to the cube root of the cell's volume. */
static double cell_inputs(const sgs_mesh *mesh, const int *axis, const int *sign, const double *u,
                          const int *cell, double *in, double *size)
{
    double squares = 0, *next = in;
    for (int c = 0; c < 3; c++) {
        /* Along a mirrored axis, the low side of a cell is its far one. */
        int node[3] = {cell[0], cell[1], cell[2]};
        node[axis[c]] += sign[c] < 0;
        const double here = velocity(mesh, u, axis[c], node);
        for (int k = 0; k < 3; k++)
            for (int side = -1; side <= 1; side += 2, next++) {
                node[axis[k]] += side * sign[k];
                *next = sign[c] * (here - velocity(mesh, u, axis[c], node));
                node[axis[k]] -= side * sign[k];
                squares += *next * *next;
            }
    }
    const double speed = sqrt(squares / DIFFERENCES + 1e-20);
    const double viscous = viscous_reynolds * mesh->viscosity;
    *size = cbrt(width(mesh, 0, cell[0]) * width(mesh, 1, cell[1]) * width(mesh, 2, cell[2]));
    for (int k = 0; k < DIFFERENCES; k++) in[k] /= speed;
    in[DIFFERENCES] = viscous / (viscous + speed * *size);
    for (int k = 0; k < 3; k++) {
        const double side = width(mesh, axis[k], cell[axis[k]]);
        in[DIFFERENCES + 1 + k] = log(side / *size);
        in[DIFFERENCES + 4 + k] = 0;
        if (!is_walled(mesh, axis[k])) continue;
        const double y = mesh->faces[cell[Y]] + side / 2;
        in[DIFFERENCES + 4 + k] = sign[k] * side / 2 * (1 / y - 1 / (mesh->lengths[Y] - y));
    }
    return speed;
}

/* On the edge of a cell that is lowest along the networks' axes p and q, unless that is a wall. */
static void set_on_edge(const sgs_mesh *mesh, const int *axis, const int *sign, const int *cell,
                        int p, int q, double value, double *field)
{
    const int a = axis[p], b = axis[q];
    int edge[3] = {cell[0], cell[1], cell[2]};
    edge[a] += sign[p] < 0;
    edge[b] += sign[q] < 0;
    if (!is_wall(mesh, a, edge[a]) && !is_wall(mesh, b, edge[b]))
        field[place(mesh, 0, edge)] = sign[p] * sign[q] * value;
}

void sgs_stress(const sgs_mesh *mesh, int orientation, const double *u, double *stress)
{
    const int number = modulo(orientation, sgs_orientations(mesh));
    const int *axis = view_axes[number], *sign = view_signs[number];
    const size_t nodes = field_size(mesh);
    int cell[3], low[3], high[3];
    for (size_t m = 0; m < STRESSES * nodes; m++) stress[m] = 0;
    cell_range(mesh, 1, low, high);
    EACH_CELL(cell, low, high)
    {
        double in[STRESS_INPUTS], out[STRESSES], size;
        const double speed = cell_inputs(mesh, axis, sign, u, cell, in, &size);
        const double shortest =
            fmin(width(mesh, Y, cell[Y]), fmin(width(mesh, 0, 0), width(mesh, 2, 0)));
        const double unit = speed * speed / fmax(1, ${inverse_limit} * speed * mesh->dt / shortest);
        network(stress_layers, stress_bias, no_conditions, STRESS_INPUTS, in, STRESSES, out);
        for (int s = 0; s < STRESSES; s++) {
            const int p = stress_axes[s][0], q = stress_axes[s][1];
            const double value = stress_scale * unit * out[s];
            double *field = stress + (size_t)stress_of[axis[p]][axis[q]] * nodes;
            if (p == q) field[place(mesh, 0, cell)] = value;
            else set_on_edge(mesh, axis, sign, cell, p, q, value, field);
        }
    }
}

void sgs_potential(const sgs_mesh *mesh, int orientation, const double *u, double *potential)
{
    const int number = modulo(orientation, sgs_orientations(mesh));
    const int *axis = view_axes[number], *sign = view_signs[number];
    /* Swapping two axes reverses a curl. */
    const int handedness = axis[1] == (axis[0] + 1) % 3 ? 1 : -1;
    const size_t nodes = field_size(mesh);
    int cell[3], low[3], high[3];
    for (size_t m = 0; m < 3 * nodes; m++) potential[m] = 0;
    cell_range(mesh, 1, low, high);
    EACH_CELL(cell, low, high)
    {
        double in[PARTICLE_INPUTS], out[PARTICLE_OUTPUTS], size;
        const double speed = cell_inputs(mesh, axis, sign, u, cell, in, &size);
        network(particle_layers, particle_bias, no_conditions, PARTICLE_INPUTS, in, 3, out);
        for (int e = 0; e < 3; e++)
            set_on_edge(mesh, axis, sign, cell, (e + 1) % 3, (e + 2) % 3,
                        handedness * potential_scale * speed * size * out[e],
                        potential + (size_t)axis[e] * nodes);
    }
}

/* Of the potential's component e, across a cell along axis a. */
static double slope(const sgs_mesh *mesh, const double *potential, int e, int a, const int *cell)
{
    int next[3] = {cell[0], cell[1], cell[2]};
    next[a]++;
    return (potential[place(mesh, e, next)] - potential[place(mesh, e, cell)]) /
           width(mesh, a, cell[a]);
}

void sgs_seen_flow(const sgs_mesh *mesh, const double *u, const double *potential, double *seen)
{
    int cell[3], low[3], high[3];
    cell_range(mesh, 0, low, high);
    EACH_CELL(cell, low, high)
    for (int c = 0; c < 3; c++) {
        const int a = (c + 1) % 3, b = (c + 2) % 3;
        seen[place(mesh, c, cell)] = velocity(mesh, u, c, cell) +
            slope(mesh, potential, b, a, cell) - slope(mesh, potential, a, b, cell);
    }
}

/* ---- The interpolation ---- */

/* Along one axis, for the numbers cell - 1 to cell + 2: where they are stored, and their weights.
 * Those at [0] serve a component that lies in the cells, and at [1] one that lies on the faces. */
typedef struct {
    int cell;
    size_t place[4];
    double weight[2][4];
} axis_stencil;

/* Sets `t` to how far x lies through the cell, and returns 1 if the block lacks its neighbours. */
static int locate(const sgs_mesh *mesh, int a, double x, int *cell, double *t)
{
    const int n = mesh->cells[a], first = mesh->first[a], count = mesh->count[a];
    /* A position that has blown up must not become an index. */
    if (!(fabs(x) < 1e9 * mesh->lengths[a])) return 1;
    if (is_walled(mesh, a)) {
        x = fmin(fmax(x, 0), mesh->lengths[a]);
        *cell = 0;
        for (int above = n; above - *cell > 1;) {
            const int middle = (*cell + above) / 2;
            if (x < mesh->faces[middle]) above = middle;
            else *cell = middle;
        }
        *t = (x - mesh->faces[*cell]) / width(mesh, a, *cell);
    } else {
        x /= mesh->lengths[a];
        x = n * (x - floor(x));
        *cell = (int)x;
        *t = x - *cell;
        if (count) *cell = first - 1 + modulo(*cell - first + 1, n);
    }
    return count && (*cell < first - 1 || *cell > first + count);
}

/* The weights of three cells in a sum of the middle one and of the values on its two faces. */
static void through_faces(const double *widths, const int *is_open, double low, double own,
                          double high, double *weight)
{
    low *= is_open[0] / (widths[0] + widths[1]);
    high *= is_open[1] / (widths[1] + widths[2]);
    weight[0] = low * widths[1];
    weight[1] = low * widths[0] + own + high * widths[2];
    weight[2] = high * widths[1];
}

static int find_stencil(const sgs_mesh *mesh, int a, double x, axis_stencil *found)
{
    double t, slopes[3], *across = found->weight[0], *along = found->weight[1];
    if (locate(mesh, a, x, &found->cell, &t)) return 1;
    const int j = found->cell, is_open[2] = {!is_wall(mesh, a, j), !is_wall(mesh, a, j + 1)};
    const double widths[3] = {width(mesh, a, j - 1), width(mesh, a, j), width(mesh, a, j + 1)};
    through_faces(widths, is_open, (1 - t) * (1 - 3 * t), 6 * t * (1 - t), t * (3 * t - 2), across);
    across[3] = 0;
    /* The integral of that parabola through the component's slopes. */
    through_faces(widths, is_open, t * (1 - t) * (1 - t), t * t * (3 - 2 * t), t * t * (t - 1),
                  slopes);
    const double below = slopes[0] * widths[1] / widths[0];
    const double above = slopes[2] * widths[1] / widths[2];
    along[0] = -below;
    along[1] = 1 + below - slopes[1];
    along[2] = slopes[1] - above;
    along[3] = above;
    for (int k = 0; k < 4; k++) {
        if (is_wall(mesh, a, j - 1 + k)) along[k] = 0;
        /* What lies beyond a wall has no weight, and may hold anything. */
        found->place[k] = axis_place(mesh, a, is_walled(mesh, a) ? mirrored(mesh, j - 1 + k)
                                                                 : j - 1 + k);
    }
    return 0;
}

/* Component c's 36 nodes. */
#define EACH_NODE(c, i, j, k)                    \
    for (int i = 0; i < 3 + (c == 0); i++)       \
        for (int j = 0; j < 3 + (c == 1); j++)   \
            for (int k = 0; k < 3 + (c == 2); k++)

int sgs_interpolate(const sgs_mesh *mesh, const double *field, const double x[3], double value[3])
{
    axis_stencil s[3];
    value[0] = value[1] = value[2] = NAN;
    for (int a = 0; a < 3; a++)
        if (find_stencil(mesh, a, x[a], s + a)) return 1;
    for (int c = 0; c < 3; c++, field += field_size(mesh)) {
        value[c] = 0;
        EACH_NODE(c, i, j, k)
        value[c] += s[0].weight[c == 0][i] * s[1].weight[c == 1][j] * s[2].weight[c == 2][k] *
                    field[s[0].place[i] + s[1].place[j] + s[2].place[k]];
    }
    return 0;
}

int sgs_spread(const sgs_mesh *mesh, const double x[3], const double force[3], double *field)
{
    axis_stencil s[3];
    for (int a = 0; a < 3; a++) {
        if (find_stencil(mesh, a, x[a], s + a)) return 1;
        /* Each node's volume is a product over the axes too. */
        for (int k = 0, cell = s[a].cell - 1; k < 4; k++, cell++) {
            s[a].weight[0][k] /= width(mesh, a, cell);
            s[a].weight[1][k] /= (width(mesh, a, cell - 1) + width(mesh, a, cell)) / 2;
        }
    }
    for (int c = 0; c < 3; c++, field += field_size(mesh))
        EACH_NODE(c, i, j, k)
        field[s[0].place[i] + s[1].place[j] + s[2].place[k]] +=
            s[0].weight[c == 0][i] * s[1].weight[c == 1][j] * s[2].weight[c == 2][k] * force[c];
    return 0;
}
